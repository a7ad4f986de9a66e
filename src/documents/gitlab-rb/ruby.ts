import { isRecord } from "../../core/data.ts";
import { indent } from "../../core/problem.ts";
import { type Part, secretPath, Text } from "../../core/text.ts";

const WIDTH = 80;
const ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\t": "\\t", '"': '\\"', "\\": "\\\\", "#": "\\#" };
const URL_ENCODED = ".b.gsub(/[^\\w.~-]/n) { |byte| format('%%%02X', byte.ord) }";

/** A string that Ruby reads when it runs the file, so that it is never in the file. */
export class RunTimeValue {
  /** @internal */
  constructor(/** @internal */ readonly code: string) {}
}

/** A file's content, without its last line break. */
export function fromFile(path: string): RunTimeValue {
  return new RunTimeValue(`${fileRead(path)}.chomp`);
}

/** An environment variable. If it is not set, the run fails. */
export function fromEnv(name: string): RunTimeValue {
  return new RunTimeValue(`ENV.fetch(${rubyString(name)})`);
}

function fileRead(path: string): string {
  return `File.read(${rubyString(path)}, encoding: 'UTF-8')`;
}

/** Only ASCII is written, since the locale that reads the file may know nothing else. */
export function rubyString(text: string): string {
  if (/^[ -&(-[\]-~]*$/.test(text)) return `'${text}'`;
  const escaped = (character: string): string => ESCAPES[character] ?? `\\u{${character.codePointAt(0)?.toString(16)}}`;
  return `"${text.replace(/[^ -~]|["\\#]/gu, escaped)}"`;
}

export function toRuby(value: unknown): string {
  if (typeof value === "string") return rubyString(value);
  if (value instanceof RunTimeValue) return value.code;
  if (value instanceof Text) return joinAdjacent(value.parts).map(partToRuby).join(" + ") || "''";
  if (Array.isArray(value)) return enclose("[", value.map(toRuby), "]");
  if (!isRecord(value)) return value === null || value === undefined ? "nil" : String(value);
  const pairs = Object.entries(value).map(([key, item]) => `${rubyString(key)} => ${toRuby(item)}`);
  return enclose("{ ", pairs, " }");
}

/** Why a value that is neither a list nor a map cannot be written, if it cannot. */
export function whyNotRuby(leaf: unknown): string | undefined {
  if (typeof leaf === "number") return Number.isFinite(leaf) ? undefined : `must be a finite number, not ${leaf}`;
  if (typeof leaf === "string") return /\p{Surrogate}/u.test(leaf) ? "holds half of a character" : undefined;
  if (leaf instanceof Text) {
    const isEscaped = leaf.parts.some((part) => typeof part === "object" && (part.encoding ?? "url") !== "url");
    return isEscaped ? "holds a secret that is escaped for another format" : undefined;
  }
  const isPlain = leaf === null || leaf === undefined || typeof leaf === "boolean" || leaf instanceof RunTimeValue;
  return isPlain ? undefined : "must be text, a number, true, false, null, a list or a map";
}

function partToRuby(part: Part): string {
  if (typeof part === "string") return rubyString(part);
  return fileRead(secretPath(part.secret)) + (part.encoding ? URL_ENCODED : "");
}

function joinAdjacent(parts: readonly Part[]): Part[] {
  const joined: Part[] = [];
  for (const part of parts.filter((one) => one !== "")) {
    if (typeof part === "string" && typeof joined.at(-1) === "string") joined.push(joined.pop() + part);
    else joined.push(part);
  }
  return joined;
}

function enclose(open: string, items: readonly string[], close: string): string {
  if (items.length === 0) return open.trim() + close.trim();
  const line = open + items.join(", ") + close;
  if (line.length <= WIDTH && !line.includes("\n")) return line;
  return `${open.trim()}\n${indent(items.join(",\n"))}\n${close.trim()}`;
}
