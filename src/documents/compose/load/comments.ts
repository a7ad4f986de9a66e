// The YAML reader gives the comments that follow a key with no value to that key. So they are placed by where they stand in the text.

import { CST, Lexer } from "yaml";
import type { Path } from "../../../core/data.ts";

export interface Comment {
  readonly above?: string;
  readonly beside?: string;
}

/** A key of a map, or an item of a list. */
export interface Entry {
  readonly path: Path;
  readonly offset: number;
}

/** By JSON path. A comment on a line of its own belongs to the next entry, and any other to the last one on its line. */
export function commentsOn(text: string, entries: readonly Entry[]): Map<string, Comment> {
  const comments = new Map<string, Comment>();
  const inOrder = entries.toSorted((a, b) => a.offset - b.offset);
  let next = 0;
  for (const { offset, words } of commentsIn(text)) {
    while ((inOrder[next]?.offset ?? Number.POSITIVE_INFINITY) < offset) next++;
    const lineStart = text.lastIndexOf("\n", offset) + 1;
    const isBeside = (inOrder[next - 1]?.offset ?? -1) >= lineStart;
    const entry = inOrder[isBeside ? next - 1 : next];
    if (!entry) continue;
    const key = JSON.stringify(entry.path);
    const { above, beside } = comments.get(key) ?? {};
    comments.set(key, isBeside ? { above, beside: words } : { above: above ? `${above}\n${words}` : words, beside });
  }
  return comments;
}

function* commentsIn(text: string): Generator<{ readonly offset: number; readonly words: string }> {
  let offset = 0;
  let previous = "";
  for (const token of new Lexer().lex(text)) {
    const isContent = previous === CST.SCALAR;
    previous = token;
    if (!isContent && [CST.SCALAR, CST.DOCUMENT, CST.FLOW_END].includes(token)) continue;
    if (!isContent && token.startsWith("#")) yield { offset, words: token.slice(1) };
    offset += token.length;
  }
}
