// A tag can follow another only if it has the same shape: the same words around the same count of numbers.

export type Level = "patch" | "minor" | "major";

export interface TagVersion {
  /** All but the numbers that change from one release to the next. */
  readonly shape: string;
  readonly numbers: readonly number[];
  /** Those of a rebuild of the same version, as in `-ls123`. */
  readonly builds: readonly number[];
  readonly isPrerelease: boolean;
  /** Its first number is a year or a day, so it promises nothing of compatibility. */
  readonly isDate: boolean;
}

/** `20240101`, `2024-01-01` and `RELEASE.2024-01-01T10-00-00Z`. */
const DATE = /^(\D*)(20\d\d-?[01]\d-?[0-3]\d(?:[T-]?\d\d-?\d\d-?\d\dZ?)?)(?!\d)(.*)$/;
/** A word before the version may have digits, as in `amd64-1.2` or `php8.3-1.2`, if a version with dots follows it. */
const DOTTED = /^((?:[a-z][\w.]*-)*v?)(\d+(?:\.\d+)+)(.*)$/i;
const PLAIN = /^(\D*)(\d+(?:\.\d+)*)(.*)$/;
const PRERELEASE = /^[-.]?(alpha|beta|rc|pre|preview)[-.]?\d*(?=-|$)/i;
const BUILD = /(?<=-(?:ls|r|b|build|p|ce\.|ee\.))\d+(?=-|$)|(?<=^-)\d{1,4}(?=-|$)/g;
const COMMIT = /(?<=[-.]g?)(?=[0-9a-f]*[a-f])(?=[0-9a-f]*\d)[0-9a-f]{7,40}(?=-|$)|(?<=-)\d{7,}(?=-ls)/g;

/** Nothing for a tag with no version, such as `latest` or a commit's hash. */
export function parseTag(tag: string): TagVersion | undefined {
  if (/^(.*-)?(?=.*[a-f])[0-9a-f]{7,40}$/.test(tag) && !/\d\.\d/.test(tag) && !DATE.test(tag)) return undefined;
  const date = DATE.exec(tag);
  const [, prefix = "", version, rest = ""] = date ?? DOTTED.exec(tag) ?? PLAIN.exec(tag) ?? [];
  // In `bookworm-slim-x86` or `alpine3.20`, the number is not the version of the software.
  if (version === undefined || /[a-uw-z]$/i.test(prefix)) return undefined;
  const suffix = rest.replace(PRERELEASE, "").replace(COMMIT, "@");
  const numbers = date ? [Number(version.replace(/\D/g, ""))] : version.split(".").map(Number);
  const isDate = Boolean(date) || /^20[1-9]\d\./.test(version);
  return {
    shape: [prefix, version.replace(date ? /\d/g : /\d+/g, "#"), suffix.replace(BUILD, "#"), isDate].join(" "),
    numbers,
    builds: (suffix.match(BUILD) ?? []).map(Number),
    isPrerelease: PRERELEASE.test(rest),
    isDate,
  };
}

export function compareTags(a: TagVersion, b: TagVersion): number {
  const orderOf = ({ numbers, isPrerelease, builds }: TagVersion): number[] => [
    ...numbers,
    Number(!isPrerelease),
    ...builds,
  ];
  const other = orderOf(b);
  return (
    orderOf(a)
      .map((number, index) => number - (other[index] ?? 0))
      .find((difference) => difference !== 0) ?? 0
  );
}

export interface NewerTag {
  readonly tag: string;
  readonly version: TagVersion;
  readonly level: Level;
}

/** Those of `tags` that can follow `current`, newest first. */
export function newerTags(current: string, tags: readonly string[]): NewerTag[] {
  const from = parseTag(current);
  if (!from) return [];
  return tags
    .flatMap((tag) => {
      const version = parseTag(tag);
      return version && canFollow(from, version) ? { tag, version, level: levelOf(from, version) } : [];
    })
    .sort((a, b) => compareTags(b.version, a.version));
}

function canFollow(from: TagVersion, to: TagVersion): boolean {
  // After 17, 4120 is the number of a build.
  const isPlausible = (to.numbers[0] ?? 0) <= (from.numbers[0] ?? 0) * 2 + 50;
  return to.shape === from.shape && !to.isPrerelease && isPlausible && compareTags(to, from) > 0;
}

function levelOf(from: TagVersion, to: TagVersion): Level {
  const changed = to.numbers.findIndex((number, index) => number !== from.numbers[index]);
  if (changed === 0 && !from.isDate) return "major";
  return changed === 0 || changed === 1 ? "minor" : "patch";
}

/** With three numbers, as a range or an upgrade path takes it. */
export function semverOf({ numbers: [major = 0, minor = 0, patch = 0] }: TagVersion): string {
  return `${major}.${minor}.${patch}`;
}
