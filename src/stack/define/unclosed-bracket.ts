import jsTokens from "js-tokens";

const CLOSERS: Readonly<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };
const BLANK = /^(WhiteSpace|LineTerminatorSequence|\w+Comment)$/;

export interface Bracket {
  readonly character: string;
  readonly line: number;
  readonly column: number;
}

interface Token extends Bracket {
  readonly offset: number;
  /** The column at which its line starts. */
  readonly indent: number;
}

/**
 * The bracket to blame for an error at this offset, if it is on an earlier line. A parser cannot tell, since it pairs
 * a later bracket with it. The indentation can: the code went back to the left while that bracket was still open.
 */
export function unclosedBracket(text: string, errorOffset: number): Bracket | undefined {
  const tokens = tokensOf(text);
  const amount = (character?: string): number => tokens.filter((token) => token.character === character).length;
  const lacking = Object.keys(CLOSERS).filter((opener) => amount(opener) > amount(CLOSERS[opener]));
  const open: Token[] = [];
  let suspect: Token | undefined;
  for (const token of tokens) {
    if (token.offset > errorOffset) break;
    const innermost = open.at(-1);
    if (innermost && lacking.includes(innermost.character) && leaves(token, innermost)) suspect = innermost;
    if (token.offset === errorOffset) return innermost?.line === token.line ? undefined : suspect;
    if (Object.hasOwn(CLOSERS, token.character)) open.push(token);
    else if (isCloser(token)) open.pop();
  }
  return errorOffset >= text.trimEnd().length ? (suspect ?? open.at(-1)) : suspect;
}

function isCloser({ character }: Token): boolean {
  return Object.values(CLOSERS).includes(character);
}

/** Whether a token starts a line too far left to be inside a bracket. */
function leaves(token: Token, bracket: Token): boolean {
  if (token.column !== token.indent || token.line === bracket.line) return false;
  return (
    token.indent < bracket.indent || (token.indent === bracket.indent && token.character !== CLOSERS[bracket.character])
  );
}

function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  let offset = 0;
  let line = 1;
  let lineStart = 0;
  for (const { type, value } of jsTokens(text)) {
    const column = offset - lineStart + 1;
    const before = tokens.at(-1);
    const indent = before?.line === line ? before.indent : column;
    if (!BLANK.test(type)) tokens.push({ character: type === "Punctuator" ? value : "", offset, line, column, indent });
    if (value.includes("\n")) {
      line += value.split("\n").length - 1;
      lineStart = offset + value.lastIndexOf("\n") + 1;
    }
    offset += value.length;
  }
  return tokens;
}
