import type { PositionalEntry } from "../../command/table.ts";
import { camelCase } from "../../core/names.ts";

/** Stands for the flags, and not for a positional. */
const PLACEHOLDER = /^\[?(global )?(options?|flags)\]?(\.\.\.)?$|^\[-.*\]$|^--$/i;

/** What follows the command's own words on the first line of a usage text. */
export function positionalsText(usage: string, path: readonly string[]): string {
  const words = tokensOf(usage.trim().split("\n")[0] ?? "");
  const last = path.length === 0 ? 0 : words.indexOf(path.at(-1) ?? "", path.length);
  const start = last >= 0 ? last + 1 : Math.min(words.length, path.length + 1);
  const rest = words.slice(start);
  // A required flag, as in `--name <name>`, takes its value along.
  const isFlag = (word = ""): boolean => /^--?[a-z]/i.test(word);
  return rest.filter((word, index) => !PLACEHOLDER.test(word) && !isFlag(word) && !isFlag(rest[index - 1])).join(" ");
}

/** Reads `IMAGE [COMMAND] [ARG...]`, `<id> | <branch>` or `[service ...]`. */
export function parsePositionals(text: string): PositionalEntry[] {
  const positionals: { name: string; required: boolean; variadic: boolean }[] = [];
  for (const token of tokensOf(text.replace(/\s*\|\s*/g, "|").replace(/\s+\.\.\./g, "...")).flatMap(unnest)) {
    const name = nameOf(token);
    const variadic = /\.\.\.\W*$/.test(token) || /^\[([A-Z]+[^SU\]]S|\w+ OPTIONS|args)\]$/.test(token);
    const previous = positionals.at(-1);
    if (previous && variadic && [previous.name, plural(previous.name)].includes(name)) previous.variadic = true;
    else if (name) positionals.push({ name, required: !token.startsWith("["), variadic });
  }
  return positionals.map(({ name, required, variadic }) => ({
    key: variadic ? plural(name) : name,
    ...(required && { required }),
    ...(variadic && { variadic }),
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
  return first && rest ? [`[${first}]`, ...tokensOf(rest).flatMap(unnest)] : [token];
}

function nameOf(token: string): string {
  if (/^[({].*[|,]/.test(token)) return "choice";
  const bare = token.replace(/^\[(.*)\](\.\.\.)?$/, "$1");
  // Optional parts do not name it, and of `CONTAINER:SRC_PATH` the last part does.
  const alternatives = (bare.replace(/\[.*?\]+/g, "") || bare).split("|");
  const alternative = (alternatives[0] === "self" ? alternatives[1] : alternatives[0]) ?? "";
  return camelCase(alternative.replace(/^[A-Z]+:(?=[A-Z]+_PATH)/, "")).replace(/^\d+/, "");
}

function plural(name: string): string {
  return name.endsWith("s") ? name : name.replace(/([^aeiou])y$/, "$1ie").concat("s");
}
