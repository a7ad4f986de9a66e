import { encode } from "./text.ts";

export const MASK = "[secret]";
/** Below this, a line of a multi-line secret is too ordinary to hide by itself. */
const SHORTEST_FRAGMENT = 8;

/** Masks secret values in text, in the spellings that programs are likely to print them in. */
export function redactor(secrets: Iterable<string>): (text: string) => string {
  const longestFirst = [...new Set([...secrets].flatMap(spellingsOf))]
    .filter(Boolean)
    .sort((a, b) => b.length - a.length);
  const pattern = new RegExp(longestFirst.map(escapeRegExp).join("|"), "g");
  return (text) => (longestFirst.length === 0 ? text : text.replace(pattern, MASK));
}

function spellingsOf(secret: string): string[] {
  const lines = secret.split(/\r?\n/).filter((line) => line.length >= SHORTEST_FRAGMENT);
  const base64 = Buffer.from(secret).toString("base64");
  return [
    secret,
    encode(secret, "url"),
    JSON.stringify(secret).slice(1, -1),
    secret.replaceAll("$", "$$$$"),
    base64,
    ...lines,
  ];
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
