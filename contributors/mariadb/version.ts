import type { Scope } from "homeport";
import { parseImage, versionInTag } from "../images.ts";

/** The releases with long-term support. */
const IMAGES = { "10.11": "mariadb:10.11.18", "11.4": "mariadb:11.4.12", "11.8": "mariadb:11.8.8" } as const;
const DEFAULT_SERIES = "11.8";

export interface MariadbVersion {
  readonly image: string;
  /** Such as `11.8`. Data must be upgraded from one to the next. */
  readonly series: string;
  /** As exactly as the image's tag tells. */
  readonly exact: string;
}

/** Settles the image and the version from whichever of them the user gave. */
export function chooseMariadbVersion(c: Scope, version: string | undefined, given: string | undefined): MariadbVersion {
  const shipped: string | undefined = IMAGES[(version ?? DEFAULT_SERIES) as keyof typeof IMAGES];
  const image = given ?? (shipped && c.defaultImage("mariadb", shipped, version));
  if (image === undefined) {
    c.problem(
      `the option version must be one of ${Object.keys(IMAGES).join(", ")}, not ${version}`,
      "For another, give an image.",
    );
    return chooseMariadbVersion(c, DEFAULT_SERIES, undefined);
  }
  return versionOf(c, image, version);
}

function versionOf(c: Scope, image: string, version: string | undefined): MariadbVersion {
  const name = parseImage(image);
  const exact = /(^|\/)mariadb$/.test(name.repository) ? versionInTag(name) : undefined;
  const tagged = /^\d+\.\d+/.exec(exact ?? "")?.[0];
  if (tagged && version !== undefined && tagged !== version) {
    c.problem(
      `the option version is ${version}, but the image ${image} is MariaDB ${tagged}`,
      "Leave version out, and it follows the image.",
    );
  }
  if (!tagged && version === undefined) {
    c.problem(
      `the tag of ${image} does not tell MariaDB's version, and may move to one that must upgrade the data`,
      `Give a tag such as "mariadb:${DEFAULT_SERIES}", or set version to the one that it is now.`,
    );
  }
  const series = tagged ?? version ?? DEFAULT_SERIES;
  return { image, series, exact: tagged && exact ? exact : series };
}
