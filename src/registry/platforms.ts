import { withDigest } from "../core/image-name.ts";
import type { Registries } from "./registries.ts";

type Labels = Readonly<Record<string, string>>;

interface Platform {
  readonly os?: string;
  readonly architecture?: string;
  readonly variant?: string;
}

interface Manifest {
  /** In a list of platforms. */
  readonly manifests: readonly { readonly digest: string; readonly platform?: Platform }[];
  readonly config: { readonly digest: string };
  readonly annotations: Labels;
}

interface ImageConfig extends Platform {
  readonly created: string;
  readonly config: { readonly Labels?: Labels | null };
}

export interface ImageDetails {
  readonly labels: Labels;
  /** When it was built. Absent unless it was asked for, or came at no cost. */
  readonly created?: number;
}

/** By what `uname -m` says, where that is not what images say. */
const ARCHITECTURES: Readonly<Record<string, string>> = {
  x86_64: "amd64",
  aarch64: "arm64",
  armv6l: "arm/v6",
  armv7l: "arm/v7",
  armv8l: "arm/v7",
  i386: "386",
  i686: "386",
};

/** As Compose writes one: `linux/arm/v7`. */
export function platformOf(architecture: string): string {
  return `linux/${ARCHITECTURES[architecture] ?? architecture}`;
}

/** For an image's name with a digest. Nothing, if it does not exist for the platform. */
export async function detailsOf(
  registries: Registries,
  image: string,
  { platform, needsAge }: { readonly platform: string; readonly needsAge: boolean },
): Promise<ImageDetails | undefined> {
  const top = await registries.content<Manifest>("manifests", image);
  const listed = Array.isArray(top.manifests) ? top.manifests : undefined;
  const own = listed?.find((one) => runsOn(one.platform ?? {}, platform));
  if (listed && !(own && needsAge)) return own && { labels: top.annotations ?? {} };
  const { config } = own ? await registries.content<Manifest>("manifests", withDigest(image, own.digest)) : top;
  if (!config) return undefined;
  const details = await registries.content<ImageConfig>("blobs", withDigest(image, config.digest));
  if (!own && !runsOn(details, platform)) return undefined;
  return {
    labels: { ...top.annotations, ...details.config?.Labels },
    created: Date.parse(details.created ?? "") || undefined,
  };
}

/** An ARM processor runs the images of its own version, and of those before. */
function runsOn({ os, architecture, variant = "" }: Platform, platform: string): boolean {
  const [ownOs, ownArchitecture = "", ownVariant] = platform.split("/");
  const isSame = os === ownOs && architecture === (ARCHITECTURES[ownArchitecture] ?? ownArchitecture);
  return isSame && (ownVariant === undefined || variant <= ownVariant);
}

/** Where an image's labels say that its source is. */
export function sourceLink(labels: Labels | null | undefined): string | undefined {
  return ["org.opencontainers.image.source", "org.label-schema.vcs-url", "org.opencontainers.image.url"]
    .map((name) => labels?.[name] ?? "")
    .find((link) => /^https?:\/\/[\w\-./:~%#?=&+]+$/.test(link));
}
