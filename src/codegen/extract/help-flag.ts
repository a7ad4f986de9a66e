import type { Syntax } from "../../command/table.ts";
import type { FlagText } from "./flag.ts";

const NAME = /^--?(?:\[no-\])?[A-Za-z0-9][\w.-]*/;
/** What follows a flag's name, up to the next name or the description. */
const PLACEHOLDER = /^(?:=|\[=| (?! ))((?:\[[^\]]*\]|\{[^}]*\}|'[^']*'|<[^>]*>|,(?! )|[^\s,])+(?: \[[^\]]*\.\.\.\])?)/;
const GO_TYPE =
  /^(string|bool|u?int\d*|float\d*|duration|bytes|list|map|filter|ulimit|decimal|count|mount|network|port|pref|secret|config|command|strings|u?ints|ip|\w+(Slice|Array)|stringTo\w+|gpu-request|external-ca|node-addr|pem-file|credential-spec)$/;

/** Reads one entry of a list of flags, such as `-f, --file FILE   What it does`. Nothing, if it is not a flag. */
export function parseFlagLine(head: string, more: readonly string[], syntax: Syntax): FlagText | undefined {
  const names: string[] = [];
  let placeholder: string | undefined;
  let rest = head;
  for (let name = NAME.exec(rest)?.[0]; name; name = NAME.exec(rest)?.[0]) {
    names.push(name);
    rest = rest.slice(name.length);
    const [whole = "", value] = (!/^ -/.test(rest) && PLACEHOLDER.exec(rest)) || [];
    // With one space before the description, its first word would pass for a placeholder.
    if (value && !(whole.startsWith(" ") && /^ [A-Z][a-z]+ \S/.test(rest))) {
      [placeholder, rest] = [value, rest.slice(whole.length)];
    }
    rest = rest.replace(/^(, ?| )(?=-)/, "");
  }
  const long = names.findLast((name) => name.length > 2) ?? names[0];
  if (!long) return undefined;

  const description = [rest, ...more].join(" ").replace(/\s+/g, " ").trim();
  return {
    name: long.replace("[no-]", ""),
    short: names.find((name) => name !== long && name.length === 2)?.slice(1),
    negatable: long.includes("[no-]"),
    default: defaultIn(description),
    description,
    ...(syntax === "cobra" ? cobraType(placeholder) : typeFromPlaceholder(placeholder, description, syntax)),
  };
}

function defaultIn(description: string): string | undefined {
  const fallback = /\(default (.*)\)$|\[default: (.*?)\]/.exec(description)?.slice(1).find(Boolean);
  return fallback && /^("[^"]*"|\S+)$/.test(fallback) ? fallback.replace(/^"(.*)"$/, "$1") : undefined;
}

/** Cobra prints a flag's type, unless a word in its description is quoted with backticks: then it prints that word. */
function cobraType(placeholder: string | undefined): Pick<FlagText, "type" | "isGuess"> {
  const word = placeholder?.replace(/\[=.*/, "");
  if (word === undefined || /^(true|false)\]/.test(word)) return { type: "bool" };
  if (GO_TYPE.test(word)) return { type: word };
  return { type: /^([A-Z][A-Za-z/]+|<.*>|file|date|name|time|path)$/.test(word) ? "string" : undefined, isGuess: true };
}

function typeFromPlaceholder(
  placeholder: string | undefined,
  description: string,
  syntax: Syntax,
): Pick<FlagText, "type" | "values" | "isGuess"> {
  if (placeholder === undefined || /^(true|false)$/.test(placeholder)) return { type: "bool" };
  const choices = /^\{([\w,-]+)\}$|^\[([\w-]+(?:\|[\w-]+)+)\]$/.exec(placeholder)?.slice(1).find(Boolean);
  if (choices) return { type: "string", values: choices.split(/[,|]/) };
  if (/^\W*\w+=\w+/.test(placeholder)) return { type: "map" };
  if (/^(\d+|int|N|NUM|COUNT|TIMEOUT|SECONDS|INDEX|index|PARALLEL)$/.test(placeholder)) {
    return { type: "int", isGuess: true };
  }
  // argparse does not say which flags may be repeated. A list takes a single value too.
  const mayRepeat = syntax === "argparse" || /multiple times|more than once|repeated/i.test(description);
  return { type: mayRepeat ? "list" : "string", isGuess: true };
}
