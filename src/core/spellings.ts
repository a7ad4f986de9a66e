// The ways in which programs write a text that they quote. They escape only some characters, each program its own, and one quotes
// what another has quoted. So a pattern takes every escape for every character, and does not go by a list of programs.

import { unique } from "./data.ts";

/** One for each level of quoting, and each level doubles those before it. */
const BACKSLASHES = String.raw`\\{0,15}`;
/** What follows the backslash in C, Go, JSON and YAML. */
const LETTER_ESCAPES: Readonly<Record<string, string>> = {
  "\x07": "a",
  "\b": "b",
  "\t": "t",
  "\n": "n",
  "\v": "v",
  "\f": "f",
  "\r": "r",
  "\x1b": "[eE]",
  "\x85": "N",
  "\xa0": "_",
  "\u2028": "L",
  "\u2029": "P",
};
const OTHER_SPELLINGS: Readonly<Record<string, readonly string[]>> = {
  " ": ["\\+"],
  '"': ["&quot;"],
  "&": ["&amp;"],
  "'": ["&apos;", `${BACKSLASHES}"'${BACKSLASHES}"`],
  "<": ["&lt;"],
  ">": ["&gt;"],
};

/** A regular expression's source that matches a text as it is, and as a shell, a URL, JSON, Go, YAML, SQL, HTML or Compose has it. */
export function anySpellingOf(text: string): string {
  // A run of one character is one piece, of any length: that covers `''` and `$$`, and leaves nothing to backtrack over.
  return text.replace(/\s+|([^A-Za-z\d])\1*/gu, (run) => `(?:${unique([...run].flatMap(spellingsOf)).join("|")})+`);
}

function spellingsOf(character: string): string[] {
  const point = character.codePointAt(0) ?? 0;
  const bytes = [...Buffer.from(character)];
  const units = character.split("").map((unit) => unit.charCodeAt(0));
  const escaped = (...parts: string[]): string => parts.map((part) => String.raw`\\{1,16}${part}`).join("");
  const letter = LETTER_ESCAPES[character];
  const literal = /\s/.test(character) ? "\\s" : escapeRegExp(character);
  const escapes = [
    [`x${hex(point, 2)}`],
    [`U${hex(point, 8)}`],
    units.map((unit) => `u${hex(unit, 4)}`),
    bytes.map((byte) => `x${hex(byte, 2)}`),
    bytes.map((byte) => byte.toString(8).padStart(3, "0")),
    ...(letter ? [[letter]] : []),
  ];
  const isBackslash = character === "\\";
  return [
    ...escapes.map((parts) => (isBackslash ? `\\\\${parts[0]}` : escaped(...parts))),
    bytes.map((byte) => `%(?:25)*${hex(byte, 2)}`).join(""),
    `&#0*${point};`,
    `&#x0*${hex(point, 1)};`,
    ...(OTHER_SPELLINGS[character] ?? []),
    isBackslash ? literal : BACKSLASHES + literal,
  ];
}

function hex(value: number, width: number): string {
  const digits = value.toString(16).padStart(width, "0");
  return digits.replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);
}

/** A text in base64: by itself, and inside a longer one, as in a header with `user:password`. */
export function base64Of(text: string): string[] {
  const bytes = Buffer.from(text);
  const inside = [0, 1, 2].map((start) => bytes.subarray(start, start + Math.floor((bytes.length - start) / 3) * 3));
  return [bytes, ...inside].map((part) => part.toString("base64"));
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
