import { isRecord } from "../core/data.ts";
import { parseDuration } from "../core/duration.ts";
import { HomeportError } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import type { CommandEntry, FlagEntry, PositionalEntry, Syntax, ValueType } from "./table.ts";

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
export function toWords(
  title: string,
  entry: CommandEntry,
  values: Values,
  syntax: Syntax,
  unchecked: readonly string[] = [],
): string[] {
  const { flags = {}, positionals = [] } = entry;
  const refuse: Refuse = (message, hint) => {
    throw new HomeportError({ message: `${title}: ${message}`, hint });
  };
  const keys = [...Object.keys(flags), ...positionals.map(({ key }) => key)];
  for (const key of Object.keys(values)) {
    if (!keys.includes(key)) refuse(`there is no option "${key}"`, suggest(key, keys));
  }

  const options = Object.entries(flags).flatMap(([key, flag]) => {
    const value = Object.hasOwn(values, key) ? values[key] : undefined;
    if (value === undefined) return [];
    const types = flag.types.map((type) => VALUE_TYPES[type]);
    if (!types.some(({ accepts }) => accepts(value))) {
      refuse(`"${key}" takes ${types.map(({ wanted }) => wanted).join(", or ")}`);
    }
    return flagWords(flag, value, syntax);
  });
  const words = [...options, ...unchecked, ...operandWords(positionals, values, refuse)];
  return words.some((word) => word.includes("\0")) ? refuse("an argument cannot hold a NUL character") : words;
}

type Refuse = (message: string, hint?: string) => never;

/** Usage lines call more required than is. So a missing positional is refused only where a later one would take its place. */
function operandWords(positionals: readonly PositionalEntry[], values: Values, refuse: Refuse): string[] {
  const given = positionals.map(({ key, ...entry }) => {
    const items = [values[key] ?? []].flat();
    return { key, ...entry, words: items.every(isScalar) ? items.map(String) : refuse(`"${key}" takes text`) };
  });
  const own = given.filter(({ separated }) => !separated);
  const skipped = own
    .slice(
      0,
      Math.max(
        0,
        own.findLastIndex(({ words }) => words.length > 0),
      ),
    )
    .find(({ required, words }) => required && words.length === 0);
  if (skipped) refuse(`"${skipped.key}" is required`);

  const operands = own.flatMap(({ words }) => words);
  const passedOn = given.flatMap(({ separated, words }) => (separated ? words : []));
  if (!operands.some((word) => /^-./s.test(word))) {
    return [...operands, ...(passedOn.length > 0 ? ["--", ...passedOn] : [])];
  }
  return own.length === given.length
    ? ["--", ...operands]
    : refuse('a positional cannot start with "-", because what follows "--" goes to another program');
}

function flagWords({ name, negatable }: FlagEntry, value: unknown, syntax: Syntax): string[] {
  if (value === true) return [name];
  if (value === false && negatable) return [name.replace(/^--/, "--no-")];
  if (value === false && !takesEquals(syntax)) return [];
  const items = isRecord(value) ? pairsOf(value) : [value].flat();
  const joiner = takesEquals(syntax) || name.startsWith("--") ? "=" : "";
  return items.map((item) => `${name}${joiner}${item}`);
}

/** Go's parsers take `=` after any flag. The others have no way to say false: a switch is off unless it is given. */
function takesEquals(syntax: Syntax): boolean {
  return syntax === "cobra" || syntax === "goflag";
}

function pairsOf(record: Values): string[] {
  return Object.entries(record).flatMap(([key, value]) => [value ?? []].flat().map((item) => `${key}=${item}`));
}
