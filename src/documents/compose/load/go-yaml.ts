import type { CollectionTag, ScalarTag, Tags } from "yaml";

const INTEGER = /^[-+]?(0b[01_]+|0o?[0-7_]+|0x[0-9a-fA-F_]+|0|[1-9][\d_]*)$/;

/** Go reads `022` as octal, and takes underscores. A whole number that JavaScript would round is kept as its digits. */
const integer: ScalarTag = {
  tag: "tag:yaml.org,2002:int",
  default: true,
  test: INTEGER,
  identify: Number.isInteger,
  resolve(text) {
    const digits = text.replace(/^[-+]|_/g, "").replace(/^0(?=\d)/, "0o");
    const value = BigInt(/^0[box]$/.test(digits) ? 0 : digits) * (text.startsWith("-") ? -1n : 1n);
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  },
};

/** `08` is no octal, and Go takes it for a decimal. */
const paddedDecimal: ScalarTag = {
  tag: "tag:yaml.org,2002:int",
  default: true,
  test: /^[-+]?0\d+$/,
  resolve: (text) => Number(text),
};

/** Go reads a bare date as a time, and prints that in its own way. The container has seen it so. */
const timestamp: ScalarTag = {
  tag: "tag:yaml.org,2002:timestamp",
  default: true,
  test: /^\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\dZ| \d\d:\d\d:\d\d)?$/,
  resolve: (text) => `${text.slice(0, 10)} ${text.slice(11, 19) || "00:00:00"} +0000 UTC`,
};

/** Compose's own two tags. They are found again by walking the document. */
export const RESET = "!reset";
export const OVERRIDE = "!override";
const markers = [RESET, OVERRIDE].flatMap((tag): (ScalarTag | CollectionTag)[] => [
  { tag, resolve: (text: string) => text },
  { tag, collection: "map", resolve: (node) => node },
  { tag, collection: "seq", resolve: (node) => node },
]);

/** Reads scalars as Compose's YAML reader does. */
export function composeTags(standard: Tags): Tags {
  const others = standard.filter((tag) => typeof tag === "string" || tag.tag !== integer.tag);
  return [integer, paddedDecimal, timestamp, ...others, ...markers];
}
