import type { ValueType } from "../../command/table.ts";
import { unique } from "../../core/data.ts";
import type { CommandFact } from "../facts.ts";

/** By the names that Go programs give their flags' types. Any other name is a string. */
const TYPE_NAMES: readonly (readonly [RegExp, ValueType])[] = [
  [/^bool(ean)?$/, "boolean"],
  [/^(u?int\d*|count)$/, "integer"],
  [/^(float\d*|decimal)$/, "number"],
  [/^duration$/, "duration"],
  [/^bytes$/, "bytes"],
  [/^(map|filter|ulimit|stringTo\w+)$/, "pairs"],
  [/^(list|strings|u?ints|\w+(Slice|Array)|mount|network|port|pref|secret|config|gpu-request|external-ca)$/, "list"],
];

/** Sources call these plain lists, though every item is `key=value`. */
const PAIR_FLAGS =
  /^--((container-|node-)?label(-add)?|env(-add)?|build-(arg|context)|(log|storage|driver|ipam)-opt|sysctl(-add)?|annotation|filter|scale)$/;

/** No default at all, or one that belongs to the machine that printed it. */
const NO_DEFAULT = /^(|0|0s|false|<nil>|\[\]|map\[\]|(\/root|\/home|\/Users|\/tmp|\/var\/folders)\/.*)$/;

export interface FlagText {
  readonly name: string;
  readonly short?: string;
  /** The source's own word for the type. */
  readonly type?: string;
  /** The type is the likeliest, and no more. */
  readonly isGuess?: boolean;
  readonly default?: string;
  readonly description?: string;
  readonly deprecated?: boolean;
  readonly hidden?: boolean;
  readonly negatable?: boolean;
  readonly values?: readonly string[];
}

/** Reduces what a source says of a flag to facts. The description is read for them, and then dropped. */
export function flagFact({ name, short, description = "", ...flag }: FlagText): CommandFact {
  const type = flag.type === undefined ? undefined : typeNamed(flag.type, name);
  return {
    [flag.isGuess ? "guess" : "type"]: type,
    short,
    default: NO_DEFAULT.test(flag.default ?? "") ? undefined : flag.default,
    values: flag.values ?? (type === "string" ? valuesIn(description, flag.default) : undefined),
    negatable: flag.negatable || undefined,
    deprecated: flag.deprecated || /^\W*deprecated\b|\(deprecated\b/i.test(description) || undefined,
    hidden: flag.hidden || undefined,
  };
}

function typeNamed(word: string, flag: string): CommandFact["type"] {
  const type = TYPE_NAMES.find(([names]) => names.test(word))?.[1] ?? "string";
  return type === "list" && PAIR_FLAGS.test(flag) ? "pairs" : type;
}

const WORD = "[\"'`]?[a-z][a-z0-9_-]*[\"'`]?";
const QUOTED = "[\"'`][a-z][a-z0-9_-]*[\"'`]";
const CHOICES = [
  new RegExp(`[([{]\\s*(${WORD}(?:\\s*\\|\\s*${WORD})+)\\s*[)\\]}]`),
  new RegExp(`\\((${QUOTED}(?:, ${QUOTED})+)\\)`),
];

/** Finds `(always|missing|never)` or `("auto", "plain")`, unless the text shows the list to be open. */
function valuesIn(description: string, fallback: string | undefined): string[] | undefined {
  const listed = CHOICES.map((pattern) => pattern.exec(description)?.[1]).find(Boolean);
  const values = listed?.match(/[a-z][a-z0-9_-]*/g);
  const isOpen = /\be\.g\.|for example|such as|template|format:/i.test(description);
  return values && !isOpen ? unique(fallback ? [...values, fallback] : values) : undefined;
}
