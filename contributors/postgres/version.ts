import type { Scope } from "homeport";
import { type ImageName, parseImage, versionInTag } from "../images.ts";

/** With the distribution's name: when a floating tag moves to another Debian, text indexes go silently wrong. */
export const IMAGES = {
  15: "postgres:15.20-trixie",
  16: "postgres:16.16-trixie",
  17: "postgres:17.12-trixie",
  18: "postgres:18.7-trixie",
} as const;
const DEFAULT_MAJOR = 17;

/** As an extension's image names the server: `pg16`, `2.17.2-pg16`, `pg14-v0.2.0`. */
const MARKED_VERSION = /(?:^|[-_])pg-?(9\.6|[1-9]\d)((?:\.\d+)?)(?!\d)/i;
/** Not a date such as `24.04`, and not a build's number such as `2.0` or `412`. */
const LEADING_VERSION = /^(9\.\d|[12]\d)(?!\d|\.0\d)((?:\.\d+)*)/;
/** Their tags are known to start with the server's version. */
const KNOWN_REPOSITORY =
  /^(postgres|(postgis|imresamu)\/postgis|(immich-app|supabase|ubuntu)\/postgres|(bitnami|bitnamilegacy|cloudnative-pg)\/postgresql|pgautoupgrade\/pgautoupgrade|pgrouting\/pgrouting)$/;
const LIKELY_REPOSITORY = /(^|\/)(postgres|postgresql|postgis)$/;

export interface ServerVersion {
  readonly image: string;
  /** What PG_VERSION holds: 17, or 9.6. */
  readonly major: number;
  /** As exactly as the image's tag tells. */
  readonly exact: string;
  /** The option that the user changes to get another version. */
  readonly chosenBy: "version" | "image";
}

interface TaggedVersion extends Pick<ServerVersion, "major" | "exact"> {
  /** Otherwise the number may be the version of something else, and the user's word counts. */
  readonly isCertain: boolean;
}

/** Settles the image and the version from whichever of them the user gave. */
export function chooseVersion(c: Scope, version: number | undefined, image: string | undefined): ServerVersion {
  if (image === undefined) return defaultImageOf(c, version);
  const name = parseImage(image);
  const tagged = versionOf(name);
  if (tagged && (version === undefined || version === tagged.major)) return { ...tagged, image, chosenBy: "image" };
  if (tagged?.isCertain) {
    c.problem(
      `the option version is ${version}, but the image ${image} is PostgreSQL ${tagged.major}`,
      "Leave version out, and it follows the image.",
    );
    return { ...tagged, image, chosenBy: "image" };
  }
  if (version === undefined && isFloating(name)) {
    c.problem(
      `the image ${image} moves to each new major version, which cannot read the data of the one before`,
      `Give a tag with the version, such as "postgres:${DEFAULT_MAJOR}", or set version to the one that it is now.`,
    );
  }
  if (version !== undefined && !/^(9\.\d|[1-9]\d)$/.test(String(version))) {
    c.problem(`the option version must be a major version such as ${DEFAULT_MAJOR}, not ${version}`);
    return defaultImageOf(c, DEFAULT_MAJOR);
  }
  const major = version ?? DEFAULT_MAJOR;
  const leading = versionInTag(name);
  return { image, major, exact: leading?.startsWith(`${major}.`) ? leading : String(major), chosenBy: "version" };
}

function defaultImageOf(c: Scope, major: number | undefined): ServerVersion {
  const shipped: string | undefined = IMAGES[(major ?? DEFAULT_MAJOR) as keyof typeof IMAGES];
  const image = shipped && c.defaultImage("postgres", shipped, major?.toString());
  if (image) return { ...chooseVersion(c, undefined, image), chosenBy: "version" };
  c.problem(`the option version must be one of ${Object.keys(IMAGES).join(", ")}, not ${major}`);
  return defaultImageOf(c, DEFAULT_MAJOR);
}

/** Before 10, a major version had two numbers. */
export function majorOf(version: string): number {
  return Number(/^9\.\d|^\d+/.exec(version)?.[0]);
}

/** What the tags of its major version start with. An extension's image has that further on, where an update keeps it. */
export function seriesOf({ image, major }: ServerVersion): string | undefined {
  return `${versionInTag(parseImage(image))}.`.startsWith(`${major}.`) ? String(major) : undefined;
}

function versionOf({ repository, tag }: ImageName): TaggedVersion | undefined {
  const isKnown = KNOWN_REPOSITORY.test(repository);
  // The tag `9` stayed with the last of that series.
  const start = isKnown || LIKELY_REPOSITORY.test(repository) ? tag.replace(/^9(?=-|$)/, "9.6") : "";
  const marked = MARKED_VERSION.exec(tag);
  const [, major, rest] = marked ?? LEADING_VERSION.exec(start) ?? [];
  if (major === undefined) return undefined;
  return { major: Number(major), exact: `${major}${rest}`, isCertain: isKnown || marked !== null };
}

/** The official image as `latest`, `alpine` or `trixie`. */
function isFloating({ registry, repository, tag, hasDigest }: ImageName): boolean {
  return registry === undefined && repository === "postgres" && !hasDigest && !/^\d/.test(tag);
}
