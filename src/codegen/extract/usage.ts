import type { PositionalEntry } from "../../command/table.ts";
import { camelCase } from "../../core/names.ts";

/** Stands for the flags, or for standard input, and not for a positional. */
const PLACEHOLDER = /^[[<]?(global )?(options?|flags)[\]>]?(\.\.\.)?$|^\[-(?!- \S).*\]$|^-$/i;
const SUBCOMMAND = /^[[<]?(sub)?command[\]>]?$|^\{.*\}$/i;

/** What follows the command's own words on the first line of a usage text. */
export function positionalsText(usage: string, path: readonly string[]): string {
  const words = tokensOf((usage.trim().split("\n")[0] ?? "").replace(/ [<>] .*/, ""));
  const last = path.length === 0 ? 0 : words.indexOf(path.at(-1) ?? "", path.length - 1);
  const rest = words.slice(last >= 0 ? last + 1 : path.length + 1);
  // A required flag, as in `--name <name>`, takes its value along.
  const isFlag = (word = ""): boolean => /^--?[a-z]/i.test(word);
  const isOperand = (word: string, index: number): boolean =>
    !PLACEHOLDER.test(word) && !isFlag(word) && !(isFlag(rest[index - 1]) && !rest[index - 1]?.includes("="));
  return rest
    .filter(isOperand)
    .join(" ")
    .replace(/( \|)+$/, "");
}

/** Reads `IMAGE [COMMAND] [ARG...]`, `<id> | <branch>` or `[service ...]`. A group's usage names its subcommand instead. */
export function parsePositionals(text: string, isGroup = false): PositionalEntry[] {
  const tokens = tokensOf(
    text
      .replace(/\s*\|\s*/g, "|")
      .replace(/(<\w+>) <\w+\d> \.\.\./, "$1 ...")
      .replace(/\s+\.\.\./g, "..."),
  ).flatMap(unnest);
  const [first = ""] = tokens;
  if (isGroup && SUBCOMMAND.test(first)) return [];
  // Some programs write this for any command that takes arguments.
  if (tokens.length === 1 && /^[[<]command[\]>]$/.test(first)) return [{ key: "args", variadic: true }];

  const positionals: { name: string; required: boolean; variadic: boolean; separated?: boolean }[] = [];
  const dashes = tokens.indexOf("--");
  for (const [index, token] of tokens.entries()) {
    const name = nameOf(token);
    const variadic = /\.\.\.\W*$|\.\.\.\|/.test(token) || /^\[([A-Z]+[^SU\]]S|\w+ OPTIONS|<?args>?)\]$/.test(token);
    const previous = positionals.at(-1);
    if (token.startsWith("[-- ")) {
      positionals.push({ name: "passedOn", required: false, variadic: true, separated: true });
    } else if (previous && variadic && [previous.name, plural(previous.name), ""].includes(name)) {
      previous.variadic = true;
    } else if (name) {
      positionals.push({
        name,
        required: !/^\[.*\](\.\.\.)?$/.test(token),
        variadic,
        separated: dashes >= 0 && index > dashes,
      });
    }
  }
  return positionals.map(({ name, required, variadic, separated }) => ({
    key: variadic && name !== "passedOn" ? plural(name) : name,
    ...(required && { required }),
    ...(variadic && { variadic }),
    ...(separated && { separated }),
  }));
}

/** Splits at spaces outside brackets. */
function tokensOf(line: string): string[] {
  const tokens = [""];
  let depth = 0;
  for (const character of line) {
    depth = Math.max(0, depth + Number("[<({".includes(character)) - Number("]>)}".includes(character)));
    if (depth === 0 && /\s/.test(character)) tokens.push("");
    else tokens[tokens.length - 1] += character;
  }
  return tokens.filter(Boolean);
}

/** `[COMMAND [ARG...]]` is two optional positionals. */
function unnest(token: string): string[] {
  const [, first, rest] = /^\[(\S+) (\[.*\])\]$/.exec(token) ?? [];
  return first && rest && first !== "--" ? [`[${first}]`, ...tokensOf(rest).flatMap(unnest)] : [token];
}

function nameOf(token: string): string {
  const bare = token.replace(/^\[([^[\]]*(?:\[.*\])?[^[\]]*)\](\.\.\.)?$/, "$1");
  if (/^[({][a-z-]+[|,]/.test(bare)) return "choice";
  // Optional parts do not name it, and of `CONTAINER:SRC_PATH` the last part does.
  const alternatives = (bare.replace(/\[.*?\]+/g, "") || bare).split("|");
  const alternative = (alternatives[0] === "self" ? alternatives[1] : alternatives[0]) ?? "";
  return camelCase(alternative.replace(/^[A-Z]+:(?=[A-Z]+_PATH)/, "")).replace(/^\d+|\d+$/g, "");
}

function plural(name: string): string {
  return name.endsWith("s") ? name : name.replace(/([^aeiou])y$/, "$1ie").concat("s");
}
