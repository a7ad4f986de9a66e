import { isRecord } from "../core/data.ts";
import { parseDuration } from "../core/duration.ts";
import { HomeportError } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import type { CommandEntry, FlagEntry, Syntax, ValueType } from "./table.ts";

export type Values = Readonly<Record<string, unknown>>;

const isScalar = (value: unknown): boolean => ["string", "number", "boolean"].includes(typeof value);
const isList = (value: unknown): boolean =>
  typeof value === "string" || (Array.isArray(value) && value.every(isScalar));

const VALUE_TYPES: Readonly<Record<ValueType, { wanted: string; accepts(value: unknown): boolean }>> = {
  boolean: { wanted: "true or false", accepts: (value) => typeof value === "boolean" },
  string: { wanted: "a string", accepts: (value) => typeof value === "string" },
  integer: { wanted: "a whole number", accepts: Number.isSafeInteger },
  number: { wanted: "a number", accepts: Number.isFinite },
  bytes: { wanted: "a size such as 512m", accepts: (value) => /^-?\d+(\.\d+)? ?[a-z]*$/i.test(String(value)) },
  duration: {
    wanted: "a duration such as 1m30s",
    accepts: (value) => typeof value === "string" && parseDuration(value) !== undefined,
  },
  list: { wanted: "a list of strings", accepts: isList },
  pairs: {
    wanted: "a list of key=value strings, or an object",
    accepts: (value) =>
      isList(value) ||
      (isRecord(value) &&
        Object.values(value)
          .flat()
          .every((item) => item === undefined || isScalar(item))),
  },
};

/**
 * Turns options into words. A flag and its value are one word, and `--` goes before positionals that look like flags,
 * so no value is ever read as a flag. Options that the types would refuse throw: they are a bug in the caller.
 */
export function toWords(title: string, entry: CommandEntry, values: Values, syntax: Syntax): string[] {
  const { flags = {}, positionals = [] } = entry;
  const refuse = (message: string, hint?: string): never => {
    throw new HomeportError({ message: `${title}: ${message}`, hint });
  };
  const keys = [...Object.keys(flags), ...positionals.map(({ key }) => key)];
  for (const key of Object.keys(values)) {
    if (!keys.includes(key)) refuse(`there is no option "${key}"`, suggest(key, keys));
  }

  const options = Object.entries(flags).flatMap(([key, flag]) => {
    const value = values[key];
    if (value === undefined) return [];
    const types = flag.types.map((type) => VALUE_TYPES[type]);
    if (!types.some(({ accepts }) => accepts(value)))
      refuse(`"${key}" takes ${types.map((t) => t.wanted).join(", or ")}`);
    return flagWords(flag, value, syntax);
  });
  const operands = positionals.flatMap(({ key, required }) => {
    const given = [values[key] ?? []].flat();
    if (!given.every(isScalar)) refuse(`"${key}" takes text`);
    return required && given.length === 0 ? refuse(`"${key}" is required`) : given.map(String);
  });

  const words = [...options, ...(operands.some((word) => /^-./s.test(word)) ? ["--"] : []), ...operands];
  return words.some((word) => word.includes("\0")) ? refuse("an argument cannot hold a NUL character") : words;
}

function flagWords({ name, negatable }: FlagEntry, value: unknown, syntax: Syntax): string[] {
  if (value === true) return [name];
  if (value === false && negatable) return [name.replace(/^--/, "--no-")];
  // These parsers have no way to say false: a switch is off unless it is given.
  if (value === false && (syntax === "argparse" || syntax === "optparse")) return [];
  const items = isRecord(value) ? pairsOf(value) : [value].flat();
  const joiner = syntax === "optparse" && !name.startsWith("--") ? "" : "=";
  return items.map((item) => `${name}${joiner}${item}`);
}

function pairsOf(record: Values): string[] {
  return Object.entries(record).flatMap(([key, value]) => [value ?? []].flat().map((item) => `${key}=${item}`));
}
