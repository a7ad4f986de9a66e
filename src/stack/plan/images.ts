import { fullRepository, splitImage, withDigest } from "../../core/image-name.ts";
import { HomeportError } from "../../core/problem.ts";
import { EMPTY_LOCK, type ImageLock } from "./lock-file.ts";
import type { PlannedImage } from "./plan.ts";

/** The image to use in place of each image whose name starts with a key. */
export type ImageOverrides = ReadonlyMap<string, string>;

/** Reads HOMEPORT_IMAGES: `redis=mirror.lan/redis:8,postgres:17=mirror.lan/postgres:17`. */
export function parseImageOverrides(text = ""): ImageOverrides {
  const entries = text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((entry): [string, string] => {
      const [, from, to] = /^([^=]+)=([^=]+)$/.exec(entry) ?? [];
      if (from && to) return [from, to];
      throw new HomeportError({
        message: `HOMEPORT_IMAGES has "${entry}", which is not of the form IMAGE=REPLACEMENT`,
        hint: "For example: HOMEPORT_IMAGES=redis=mirror.lan/redis:8",
      });
    });
  return new Map(entries.sort(([a], [b]) => b.length - a.length));
}

/**
 * A key matches a repository, or a repository and the start of a tag. The longest key wins. A replacement that ends in
 * `:*` keeps the tag, and `docker.io/*=mirror.lan/*` keeps all that follows the registry.
 */
export function overrideImage(image: string, overrides: ImageOverrides): string {
  const version = image.slice(splitImage(image).repository.length);
  const full = fullRepository(image) + version;
  for (const [from, to] of overrides) {
    const boundary = /:[^/]*$/.test(from) ? /^($|[.@-])/ : /^($|[:@])/;
    if (image.startsWith(from) && boundary.test(image.slice(from.length))) return to.replace(/:\*$/, () => version);
  }
  for (const [from, to] of overrides) {
    const prefix = from.slice(0, -1);
    if (from.endsWith("/*") && full.startsWith(prefix)) return to.replace(/\*$/, () => full.slice(prefix.length));
  }
  return image;
}

/** Whether the engine gets the image that the stack names, if perhaps from a mirror, and not another in its place. */
export function isAsNamed({ name, source }: Pick<PlannedImage, "name" | "source">): boolean {
  const named = splitImage(name);
  const got = splitImage(source);
  return named.tag === got.tag && named.digest === got.digest;
}

/** The lock file leaves out an image that has a digest already. */
export function isLockable(image: Pick<PlannedImage, "name" | "source">): boolean {
  return isAsNamed(image) && !image.name.includes("@");
}

/** Turns the images that a stack names into those that the engine is to run, and keeps a list of them. */
export class ImageResolver {
  readonly used: PlannedImage[] = [];

  constructor(
    readonly overrides: ImageOverrides = new Map(),
    private readonly lock: ImageLock = EMPTY_LOCK,
  ) {}

  resolve(use: Omit<PlannedImage, "source" | "digest">): { readonly image: string; readonly isLocked?: true } {
    const { name } = use;
    const source = overrideImage(name, this.overrides);
    const digest =
      isLockable({ name, source }) && Object.hasOwn(this.lock.images, name) ? this.lock.images[name] : undefined;
    this.used.push({ ...use, source, digest });
    return { image: withDigest(source, digest), isLocked: digest ? true : undefined };
  }
}
