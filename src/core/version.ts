import compare from "semver/functions/compare.js";

/** Which of a catalog's versions have a command, flag or setting. No field means all of them. */
export interface Availability {
  /** The first version that has it. */
  readonly since?: string;
  /** The last version that has it. */
  readonly until?: string;
  /** Runs of versions in between that lack it, each as first and last. */
  readonly gaps?: readonly (readonly [string, string])[];
}

/** Finds the version in text such as `v5.6.1`, `26.1.5+dfsg1`, `18.09` or `Docker version 28.2.2, build e6534b4`. */
export function parseVersion(text: string): string | undefined {
  const found = /(?<![\w.])v?(\d{1,9})\.(\d{1,9})(?:\.(\d{1,9}))?/.exec(text);
  return found
    ?.slice(1)
    .map((part = "0") => Number(part))
    .join(".");
}

export function compareVersions(a: string, b: string): number {
  return compare(a, b);
}

/**
 * Whether the catalog proves that `version` lacks something. A version between two catalogued ones lacks it only if
 * both do, and nothing is known of a version newer than the catalog.
 */
export function lacks(availability: Availability, version: string, catalogued: readonly string[]): boolean {
  const above = catalogued.find((known) => compare(known, version) >= 0);
  if (above === undefined) return false;
  const below = catalogued.findLast((known) => compare(known, version) <= 0) ?? above;
  return isAbsent(availability, below) && isAbsent(availability, above);
}

function isAbsent({ since, until, gaps = [] }: Availability, version: string): boolean {
  return (
    (since !== undefined && compare(version, since) < 0) ||
    (until !== undefined && compare(version, until) > 0) ||
    gaps.some(([first, last]) => compare(version, first) >= 0 && compare(version, last) <= 0)
  );
}

export function isLimited({ since, until, gaps }: Availability): boolean {
  return Boolean(since ?? until ?? gaps);
}

/** Reads as "2.17.0 or later", "up to 2.11.53" or "2.1.0 to 2.9.0, but not 2.3.0 to 2.4.0". */
export function describeAvailability({ since, until, gaps = [] }: Availability): string {
  const span = (first: string, last: string): string => (first === last ? first : `${first} to ${last}`);
  const open = since ? `${since} or later` : until && `up to ${until}`;
  const range = since && until ? span(since, until) : open;
  const excluded = gaps.map((gap) => span(...gap)).join(" or ");
  if (!range) return excluded ? `other than ${excluded}` : "any";
  return excluded ? `${range}, but not ${excluded}` : range;
}
