import { parse } from "yaml";

const SPACE = /(?:\s|#.*)*/y;
const STRING = /"((?:[^"\\]|\\[\s\S])*)"|'((?:[^'\\]|\\[\s\S])*)'/y;
const NUMBER = /-?\d[\d_]*(?:\.\d+)?(?: *[*+/-] *\d[\d_]*)*/y;
const WORDS = /%w(?:\(([^)]*)\)|\[([^\]]*)\])/y;
const HEREDOC = /YAML\.(?:safe_)?load <<[-~]?'?(\w+)'?.*\n([\s\S]*?)\n\s*\1$/my;
const LABEL = /(\w+):(?!:)|"([^"]*)":|'([^']*)':/y;
const CONSTANTS: Readonly<Record<string, unknown>> = { true: true, false: false, nil: null };

export class NotALiteral extends Error {}

/**
 * Reads the Ruby literal at `start`, for its shape: strings keep their escapes, and sums are not worked out. Throws
 * `NotALiteral` on anything else.
 */
export function readRubyLiteral(text: string, start: number): { value: unknown; end: number } {
  let position = start;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    SPACE.lastIndex = position;
    SPACE.test(text);
    pattern.lastIndex = SPACE.lastIndex;
    const found = pattern.exec(text);
    if (found) position = pattern.lastIndex;
    return found;
  };
  const captured = (found: RegExpExecArray): string => found.slice(1).find((group) => group !== undefined) ?? "";

  const until = <T>(close: RegExp, read: () => T): T[] => {
    const items: T[] = [];
    while (!take(close)) {
      items.push(read());
      take(/,/y);
    }
    return items;
  };

  const pair = (): [string, unknown] => {
    const label = take(LABEL);
    const key = label ? captured(label) : String(value());
    if (!label && !take(/=>/y)) throw new NotALiteral();
    return [key, value()];
  };

  const readers: readonly [RegExp, (found: RegExpExecArray) => unknown][] = [
    [STRING, captured],
    [/:(\w+)/y, captured],
    [NUMBER, ([digits]) => Number.parseFloat(digits.replaceAll("_", ""))],
    [/(true|false|nil)\b/y, ([word]) => CONSTANTS[word]],
    [WORDS, (found) => captured(found).split(/\s+/).filter(Boolean)],
    [HEREDOC, ([, , body = ""]) => parse(body, { uniqueKeys: false })],
    [/\[/y, () => until(/\]/y, value)],
    [/\{/y, () => Object.fromEntries(until(/\}/y, pair))],
  ];

  function value(): unknown {
    for (const [pattern, read] of readers) {
      const found = take(pattern);
      if (found) return read(found);
    }
    throw new NotALiteral();
  }

  return { value: value(), end: position };
}
