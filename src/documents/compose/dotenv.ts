import { HomeportError, messageOf } from "../../core/problem.ts";
import { evaluate, parseTemplate } from "./interpolate.ts";
import { escapeDollars } from "./template.ts";

interface Assignment {
  readonly name: string;
  readonly template?: string;
  readonly line: number;
}

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\", $: "$$" };
const STATEMENT = /[ \t\u00a0]*(?:export[ \t]+)?([\w.[\]-]+)[ \t\u00a0]*(?:[=:][ \t\u00a0]*|(?=\n|$))/y;
const QUOTED = /(?:"((?:[^"\\]|\\[\s\S])*)"|'((?:[^'\\]|\\[\s\S])*)')[ \t]*(?:#.*)?(?=\n|$)/y;

/** The variables of a `.env` file, read by Compose's rules. */
export class DotEnv {
  readonly #entries: readonly Assignment[];
  readonly #values = new Map<Assignment, string>();

  constructor(
    text: string,
    private readonly file: string,
    /** What `${NAME}` in a value sees before the file's own earlier lines. */
    private readonly outer: (name: string) => string | undefined,
    /** Where Compose silently drops the `$word` from `pa$word`, a strict reader refuses. */
    private readonly options: { readonly strict: boolean },
  ) {
    this.#entries = parseEntries(text, file);
  }

  /** Every variable that it sets. A name alone on its line is set if the outer environment has it. */
  all(): Map<string, string> {
    return new Map(
      this.#entries.flatMap(({ name }): [string, string][] => {
        const value = this.get(name);
        return value === undefined ? [] : [[name, value]];
      }),
    );
  }

  get(name: string, before = Number.POSITIVE_INFINITY): string | undefined {
    const entry = this.#entries.findLast((one) => one.name === name && one.line < before);
    if (entry?.template === undefined) return entry && (this.outer(name) ?? this.get(name, entry.line));
    const refuse = (message: string): never => {
      const hint = `If the $ is part of the value, put the value in single quotes: ${name}='…'.`;
      throw new HomeportError({ message, hint, place: { file: this.file, line: entry.line } });
    };
    try {
      const lookup = (other: string): string | undefined => this.outer(other) ?? this.get(other, entry.line);
      const value =
        this.#values.get(entry) ??
        evaluate(parseTemplate(entry.template), lookup, () =>
          this.options.strict ? refuse(`${name} uses a variable that is not set`) : "",
        );
      if (value.length > 1024 * 1024) refuse(`${name} grows past the limit of 1 MiB`);
      this.#values.set(entry, value);
      return value;
    } catch (error) {
      if (error instanceof HomeportError) throw error;
      return refuse(`in ${name}, ${messageOf(error)}`);
    }
  }
}

function parseEntries(text: string, file: string): Assignment[] {
  const entries: Assignment[] = [];
  let at = 0;
  let line = 1;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    at += match?.[0].length ?? 0;
    line += (match?.[0].split("\n").length ?? 1) - 1;
    return match;
  };
  // Errors never quote the line: it may be a secret.
  const refuse = (message: string, hint: string): never => {
    throw new HomeportError({ message, hint, place: { file, line } });
  };

  for (take(/(?:\s|#.*)*/y); at < text.length; take(/(?:\s|#.*)*/y)) {
    const start = line;
    const [statement, name = ""] =
      take(STATEMENT) ?? refuse("this line is not of the form NAME=value", "Put # in front of a comment.");
    if (!/[=:]/.test(statement)) {
      entries.push({ name, line: start });
      continue;
    }
    if (text[at] !== '"' && text[at] !== "'") {
      entries.push({ name, line: start, template: (take(/[^\n]*/y)?.[0] ?? "").replace(/ #.*/s, "").trimEnd() });
      continue;
    }
    const [, double, single = ""] =
      take(QUOTED) ??
      refuse(`the quotes around the value of ${name} do not match`, "Close the quote, and put nothing after it.");
    const template = double?.replace(/\\([\s\S])/g, (whole, character) => ESCAPES[character] ?? whole);
    entries.push({ name, line: start, template: template ?? escapeDollars(single.replaceAll("\\'", "'")) });
  }
  return entries;
}

/** Writes variables so that Compose reads each back exactly. */
export function formatDotEnv(variables: Readonly<Record<string, string>>): string {
  const escapes = new Map(
    Object.entries(ESCAPES).map(([letter, character]) => [character === "$$" ? "$" : character, `\\${letter}`]),
  );
  const quoted = (value: string): string =>
    value.replace(/[\n\r"\\$]/g, (character) => escapes.get(character) ?? character);
  return Object.entries(variables)
    .map(([name, value]) => `${name}="${quoted(value)}"\n`)
    .join("");
}
