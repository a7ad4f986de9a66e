// Secrets are masked in one place. Whatever resolves a secret tells `masker` of it, and each way out of the process passes its text
// through `mask`: the terminal, Pulumi, the log, an alert, and what is stored. All code in between works on the real text.

import { unescape as decodeUrl } from "node:querystring";
import { unique } from "./data.ts";
import { anySpellingOf, base64Of, escapeRegExp } from "./spellings.ts";

export const MASK = "[secret]";

/** Below this, a line or the start of a secret is too ordinary to hide by itself. */
const SHORTEST_PART = 8;
/** Below this, even a whole word is more often something else. */
const SHORTEST_WORD = 4;
/** A value that may well be part of an innocent word, number or id. */
const ORDINARY = /^(.{0,5}|[A-Za-z]{0,11}|\d{0,11})$/s;
/** A pattern for a longer value would take seconds to compile. Its lines, and the value as it is, are still found. */
const LONGEST_PATTERN = 1024;
const URL_OR_PATH = /^([a-z][a-z\d+:-]*:\/\/|\.{0,2}(\/[a-z._-]+)+$)/;
const PASSWORD_IN_URL = /^[a-z][a-z\d+:-]*:\/\/[^:/]*:(.+)@/s;

/** Where a value counts as the secret. Each takes the source of a regular expression, and gives one. */
const WHERE = {
  anywhere: (value: string) => value,
  // An escape or a colour may end in a letter.
  asWord: (value: string) => String.raw`(?<=^|[^\w-]|\\[nrt]|%\w\w|\[[\d;]*m|\s-p)${value}(?![\w-])`,
  asLogin: (value: string) => String.raw`(?<=:)${value}(?=@)|(?<=[A-Z]=|password=)${value}(?![\w-])`,
  // A parser that meets `/` or `#` in a URL's password takes the pieces for a host, a port or a path, and names them in its error.
  inBrokenUrl: (value: string) =>
    String.raw`(?<=[:@"']|lookup |host: )${value}(?=["'\\/:?#@ ])|(?<=host: )${value}(?!\S)|(?<=[/?#])${value}(?![A-Za-z\d])(?=\S*[@"])`,
};

type Range = readonly [start: number, end: number];
type Finder = (text: string) => Range[];

export class Masker {
  readonly #secrets = new Set<string>();
  readonly #names = new Set<string>();
  /** Made when they are first needed, by the secret. */
  readonly #finders = new Map<string, Finder[]>();

  constructor(
    /** Masks even a short or common value wherever it occurs. */
    private readonly options: { readonly isStrict?: boolean } = {},
  ) {}

  hide(secrets: Iterable<string>): this {
    for (const secret of secrets) if (secret.trim()) this.#secrets.add(secret);
    return this;
  }

  /**
   * Keeps these names readable. A password that is also a service's name is masked only where it stands as a password: masking that
   * name everywhere would tell what the password is, and nothing else.
   */
  keep(names: Iterable<string>): this {
    const known = this.#names.size;
    for (const name of names) this.#names.add(name);
    if (this.#names.size > known) this.#finders.clear();
    return this;
  }

  clear(): void {
    for (const all of [this.#secrets, this.#names, this.#finders]) all.clear();
  }

  mask(text: string): string {
    // Text that has come from another of our processes is masked already, and a password may be the word "secret".
    const masked = finderOf(escapeRegExp(MASK))(text);
    const ranges = [...this.#secrets].flatMap((secret) => this.#findersOf(secret).flatMap((find) => find(text)));
    let result = "";
    let position = 0;
    // Ranges overlap where one secret holds another, or a part of itself.
    for (const [start, end] of [...masked, ...ranges].sort(([a], [b]) => a - b)) {
      if (start >= position) result += text.slice(position, start) + MASK;
      position = Math.max(position, end);
    }
    return result + text.slice(position);
  }

  #findersOf(secret: string): Finder[] {
    const finders = this.#finders.get(secret) ?? valuesIn(secret).flatMap((value) => this.#findersFor(value));
    this.#finders.set(secret, finders);
    return finders;
  }

  #findersFor(value: string): Finder[] {
    const isLong = value.length > LONGEST_PATTERN;
    const whole = isLong ? [] : [this.#placeOf(value)(anySpellingOf(value))];
    const exact = [
      ...(isLong ? [value, JSON.stringify(value).slice(1, -1)] : []),
      ...base64Of(value).filter(({ length }) => length >= SHORTEST_PART),
    ];
    const pieces = urlPiecesOf(value)
      .filter((piece) => !this.#isName(piece))
      .map((piece) => WHERE.inBrokenUrl(anySpellingOf(piece)));
    return [
      ...[...whole, ...pieces].map(finderOf),
      (text) => exact.flatMap((one) => positionsOf(one, text).map((start): Range => [start, start + one.length])),
      (text) => cutShort(value, text).filter((range) => !this.#isName(text.slice(...range))),
    ];
  }

  #placeOf(value: string): (source: string) => string {
    if (this.options.isStrict) return WHERE.anywhere;
    if (value.length < SHORTEST_WORD || this.#isName(value)) return WHERE.asLogin;
    return ORDINARY.test(value) ? WHERE.asWord : WHERE.anywhere;
  }

  /** Whether it is a name, or whole words of one. */
  #isName(value: string): boolean {
    const asWords = (): RegExp => new RegExp(`(?<![a-z\\d])${escapeRegExp(value)}(?![a-z\\d])`);
    return [...this.#names].some((name) => name.includes(value) && asWords().test(name));
  }
}

/** Knows every secret that this process has resolved. */
export const masker = new Masker();

export function mask(text: string): string {
  return masker.mask(text);
}

/** The start of a text. It is masked first, because a secret that is cut in two is no longer found. */
export function maskedStart(text: string, length: number): string {
  return mask(text).slice(0, length);
}

/** For an error that someone else will print, with its stack. It keeps its class. */
export function maskError(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  // The message of a DOMException cannot be assigned.
  const masked = (text = ""): PropertyDescriptor => ({ value: mask(text), writable: true, configurable: true });
  return Object.defineProperties(error, { message: masked(error.message), stack: masked(error.stack) });
}

/** For `JSON.stringify`. It leaves keys, numbers and the syntax alone. */
export function maskStrings(_key: string, value: unknown): unknown {
  return typeof value === "string" ? mask(value) : value;
}

/** A secret, and what a program may print of it by itself: a line, or the password in a URL. */
function valuesIn(secret: string): string[] {
  const value = secret.trim();
  const lines = value.split("\n").map((line) => line.trim());
  const password = PASSWORD_IN_URL.exec(value)?.[1];
  return unique([
    value,
    ...lines.filter(({ length }) => length >= SHORTEST_PART),
    ...(password ? [password, decodeUrl(password)] : []),
  ]);
}

/** What a parser of URLs makes of a password that was not escaped. */
function urlPiecesOf(value: string): string[] {
  if (value.length > LONGEST_PATTERN || value.includes("\n") || URL_OR_PATH.test(value)) return [];
  const badEscapes = value.match(/%(?![\da-f]{2})[^%]{1,2}/gi) ?? [];
  return [...value.split(/[/@#?:]/), ...badEscapes].filter((piece) => piece.trim() && piece !== value);
}

/** Where another program has printed the start of a value, and an ellipsis for the rest. */
function cutShort(value: string, text: string): Range[] {
  if (value.length <= SHORTEST_PART) return [];
  return positionsOf(value.slice(0, SHORTEST_PART), text).flatMap((start): Range[] => {
    let end = start;
    while (end < text.length && text[end] === value[end - start]) end++;
    return text.startsWith("…", end) || text.startsWith("..", end) ? [[start, end]] : [];
  });
}

function finderOf(source: string): Finder {
  const pattern = new RegExp(source, "g");
  return (text) => [...text.matchAll(pattern)].map(({ index, 0: found }) => [index, index + found.length]);
}

function positionsOf(part: string, text: string): number[] {
  const positions: number[] = [];
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + part.length)) positions.push(at);
  return positions;
}
