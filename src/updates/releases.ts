import satisfies from "semver/functions/satisfies.js";
import { splitImage, withDigest, withTag } from "../core/image-name.ts";
import { HomeportError } from "../core/problem.ts";
import { detailsOf, sourceLink } from "../registry/platforms.ts";
import type { Registries } from "../registry/registries.ts";
import { type ImageOverrides, isAsNamed, overrideImage } from "../stack/plan/images.ts";
import type { Plan, PlannedImage } from "../stack/plan/plan.ts";
import { leavesSeries, upgradePathOf, withinNextStop } from "./guards.ts";
import { type NewerTag, newerTags, parseTag, semverOf } from "./tags.ts";

const DAY = 24 * 60 * 60_000;
/** Each costs a pull on Docker Hub, and an image that has dropped a platform would cost one for every release since. */
const MOST_LOOKED_AT = 15;

/** Where updates are looked for, and what for. */
export interface Search {
  readonly registries: Registries;
  readonly overrides: ImageOverrides;
  /** The engine's. */
  readonly platform: string;
  /** By service: the image that it runs, with its digest if it has one. */
  readonly running: Readonly<Record<string, string>>;
  /** The services whose images no registry has, since they were built or loaded on the engine. */
  readonly local: readonly string[];
  readonly now: number;
}

export type ServiceImage = PlannedImage & { readonly service: string };

/** An image that a service may have. */
export interface Release {
  readonly tag: string;
  readonly digest: string;
  readonly link?: string;
}

/** The images that are updated in their own right. */
export function updatableImages({ images }: Plan): ServiceImage[] {
  return images.filter((image): image is ServiceImage => image.service !== undefined && !image.follows);
}

/** What a registry has for one service. */
export class Releases {
  readonly #tag: string;

  constructor(
    private readonly search: Search,
    private readonly plan: Plan,
    readonly image: ServiceImage,
  ) {
    this.#tag = splitImage(image.name).tag;
  }

  /** Why its registry is not asked, if it is not. */
  get exemption(): string | undefined {
    if (!isAsNamed(this.image)) return `HOMEPORT_IMAGES puts ${this.image.source} in its place`;
    return this.search.local.includes(this.image.service) ? "its image is not from a registry" : undefined;
  }

  /** The newer tags that its rules allow, newest first, and those of them that a required stop puts off. */
  async newer(): Promise<{ readonly allowed: NewerTag[]; readonly later: NewerTag[] }> {
    const { image, search } = this;
    if (!parseTag(this.#tag)) return { allowed: [], later: [] };
    const all = newerTags(this.#tag, await search.registries.tags(image.source))
      .filter((one) => this.#isWanted(one))
      .map((one): NewerTag => (leavesSeries(image, one.tag) ? { ...one, level: "major" } : one));
    const path = upgradePathOf(this.plan, image.service);
    const running = parseTag(splitImage(search.running[image.service] ?? "").tag);
    const allowed = path ? withinNextStop(path, running ? semverOf(running) : path.version, all) : all;
    return { allowed, later: all.filter((one) => !allowed.includes(one)) };
  }

  /** Those of some tags that exist for its platform and are old enough, in their order. */
  async *available(tags: readonly NewerTag[]): AsyncGenerator<Release> {
    for (const { tag } of tags.slice(0, MOST_LOOKED_AT)) {
      const release = await this.release(tag);
      if (release) yield release;
    }
  }

  async release(tag: string): Promise<Release | undefined> {
    const { registries, platform, now } = this.search;
    const { source, service, updates: { waitDays = 0 } = {} } = this.image;
    const digest = await registries.digest(withTag(source, tag));
    if (!digest) return undefined;
    const wanted = { platform: this.plan.services[service]?.spec.platform ?? platform, needsAge: waitDays > 0 };
    const details = await detailsOf(registries, withDigest(source, digest), wanted);
    const isOldEnough = waitDays === 0 || (details?.created ?? 0) <= now - waitDays * DAY;
    return details && isOldEnough ? { tag, digest, link: sourceLink(details.labels) } : undefined;
  }

  /** What its own tag stands for now, if that is another image than it has. */
  async moved(): Promise<Release | undefined> {
    const { name, source, service, digest } = this.image;
    const running = splitImage(this.search.running[service] ?? "");
    const current = digest ?? splitImage(name).digest ?? (running.tag === this.#tag ? running.digest : undefined);
    const now = await this.search.registries.digest(withTag(source, this.#tag));
    if (!now && !current)
      throw new HomeportError({ message: `the registry does not have ${source}`, hint: "Check the tag." });
    return current && now && now !== current ? this.release(this.#tag) : undefined;
  }

  #isWanted({ tag, version }: NewerTag): boolean {
    const { range, pattern = "" } = this.image.updates ?? {};
    const name = withTag(this.image.name, tag);
    return (
      (range === undefined || satisfies(semverOf(version), range)) &&
      RegExp(pattern).test(tag) &&
      isAsNamed({ name, source: overrideImage(name, this.search.overrides) })
    );
  }
}
