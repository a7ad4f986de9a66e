import { indent } from "../../core/problem.ts";
import { describeAvailability } from "../../core/version.ts";
import type { Fact } from "../facts.ts";
import type { Merged } from "../merge.ts";

export function propertyName(name: string): string {
  // Written plainly, this one would set the prototype.
  if (name === "__proto__") return '["__proto__"]';
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : JSON.stringify(name);
}

export function docComment(lines: readonly (string | false | undefined)[]): string {
  const kept = lines
    .filter((line): line is string => Boolean(line))
    .flatMap((line) => line.replaceAll("*/", "*\\/").split("\n"));
  if (kept.length <= 1) return kept.map((line) => `/** ${line} */\n`).join("");
  return `/**\n${kept.map((line) => ` * ${line}`.trimEnd()).join("\n")}\n */\n`;
}

/** The lines of a doc comment that come from the version history. */
export function historyTags({ availability, deprecatedSince, latest }: Merged<Fact>): (string | undefined)[] {
  const { since, until, gaps } = availability;
  return [
    gaps && `Versions: ${describeAvailability(availability)}.`,
    latest.default === undefined ? undefined : `@default ${latest.default}`,
    since && `@since ${since}`,
    until && `@until ${until}`,
    deprecatedSince && `@deprecated since ${deprecatedSince}`,
  ];
}

export function block(head: string, members: readonly string[]): string {
  return members.length === 0 ? `${head} {}` : `${head} {\n${indent(members.join("\n"))}\n}`;
}

/** Hands out names, adding a number to any that is taken. */
export function nameGiver(reserved: readonly string[]): (wanted: string) => string {
  const taken = new Set(reserved);
  return (wanted) => {
    const stem = /^[A-Za-z_]/.test(wanted) ? wanted : `_${wanted}`;
    let name = stem;
    for (let number = 2; taken.has(name); number++) name = `${stem}${number}`;
    taken.add(name);
    return name;
  };
}

/** Words that a constant cannot be called. */
export const KEYWORDS: readonly string[] =
  "await break case catch class const continue debugger default delete do else enum eval export extends false finally for function if implements import in instanceof interface let new null package private protected public return static super switch this throw true try typeof var void while with yield".split(
    " ",
  );
