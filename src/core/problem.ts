import { isAbsolute, relative } from "node:path";
import type { Coded } from "./codes.ts";

/** Where in the user's files something is. */
export interface Place {
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  /** The contributor that declared it. */
  readonly contributor?: string;
}

/** One mistake: what is wrong, where, and what to do about it. */
export interface Problem extends Coded {
  readonly message: string;
  readonly place?: Place;
  readonly hint?: string;
}

/** A failure that the user can act on. It is shown as its message, never with a stack trace. */
export class HomeportError extends Error {
  override readonly name: string = "HomeportError";
  readonly problems: readonly Problem[];

  constructor(problems: Problem | readonly Problem[]) {
    const all = [problems].flat();
    const listed = all.map(formatProblem);
    super(all.length === 1 ? listed[0] : `${all.length} problems\n\n${listed.join("\n\n")}`);
    this.problems = all;
  }

  /** That of its first problem. It outlives a rewording, and the way from Pulumi's processes to ours. A class does not. */
  get code(): Coded["code"] {
    return this.problems[0]?.code;
  }

  get fields(): Coded["fields"] {
    return this.problems[0]?.fields;
  }
}

/** The command was called wrongly. It exits with 2. */
export class UsageError extends HomeportError {}

/** The user has said no to a question, or has pressed Ctrl-C. */
export class Cancelled extends HomeportError {}

export function formatProblem({ message, place, hint }: Problem): string {
  const where = place ? formatPlace(place) : "";
  return `${where ? `${where}: ` : ""}${message}${hint ? `\n${indent(hint)}` : ""}`;
}

export function formatPlace({ file, line, column, contributor }: Place): string {
  const position = [file && displayPath(file), line, column].filter(Boolean).join(":");
  return [position, contributor && `(${contributor})`].filter(Boolean).join(" ");
}

/** Shortens a path that lies under the working directory. */
export function displayPath(path: string): string {
  const short = isAbsolute(path) ? relative(process.cwd(), path) : path;
  return short.startsWith("..") ? path : short || ".";
}

export function indent(text: string, by = "  "): string {
  return text.replace(/^(?=.)/gm, by);
}

/** The code and fields of an error, for a problem that tells of it in other words. */
export function codeOf(error: unknown): Coded {
  const { code, fields }: Coded = error instanceof HomeportError ? error : {};
  return { ...(code && { code }), ...(fields && { fields }) };
}

/** The same failure, and then what became of it. */
export function followedBy(error: unknown, outcome: string): Problem {
  return { ...codeOf(error), message: `${messageOf(error)}\n${outcome}` };
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
