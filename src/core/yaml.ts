import {
  Composer,
  type CST,
  Document,
  isMap,
  isNode,
  isScalar,
  Lexer,
  LineCounter,
  Parser,
  Scalar,
  type Tags,
  visit,
} from "yaml";
import { DEEPEST, mapLeaves, type Path } from "./data.ts";
import { HomeportError, messageOf } from "./problem.ts";
import { unicodeEscape } from "./text.ts";
import { readText } from "./text-file.ts";

/** Aliases may repeat this many nodes in all. Real files stay far below; a file built to explode does not. */
const MOST_ALIASED = 10_000;

export interface ParsedYaml {
  readonly value: unknown;
  /** The line of the key at a path, or of the nearest one above it. */
  readonly lineAt: (path: Path) => number | undefined;
}

/** Reads a YAML file. A syntax error names its line and column. */
export function readYaml(file: string): unknown {
  return parseYaml(readText(file), file).value;
}

export function parseYaml(text: string, file: string, customTags: Tags = []): ParsedYaml {
  const lineCounter = new LineCounter();
  const refuse = (reason: string, offset?: number): never => {
    const { line, col } = offset === undefined ? { line: undefined, col: undefined } : lineCounter.linePos(offset);
    throw new HomeportError({ message: `not valid YAML: ${reason}`, place: { file, line, column: col } });
  };
  const parser = new Parser(lineCounter.addNewLine);
  const tokens: CST.Token[] = [];
  lineCounter.addNewLine(0);
  // Token by token, so that deep nesting is refused before it can exhaust the call stack.
  for (const lexeme of new Lexer().lex(text)) {
    tokens.push(...parser.next(lexeme));
    if (parser.stack.length > DEEPEST) refuse(`it is nested more than ${DEEPEST} levels deep`, parser.offset);
  }
  const [document, another] = [
    ...new Composer({ merge: true, customTags }).compose([...tokens, ...parser.end()], true, text.length),
  ].filter(
    (one, index) => index === 0 || (one.contents !== null && !(isScalar(one.contents) && one.contents.value === null)),
  );
  if (!document || another) return refuse("it holds more than one document", another?.range[0]);
  const [error] = document.errors;
  if (error) refuse(error.message, error.pos[0]);
  visit(document, {
    Alias: (_, alias) =>
      void (alias.resolve(document) ?? refuse(`the alias *${alias.source} has no anchor before it`, alias.range?.[0])),
  });

  const lineAt = (path: Path): number | undefined => {
    const holder = document.getIn(path.slice(0, -1), true);
    const node = isMap(holder)
      ? holder.items.find(({ key }) => isScalar(key) && String(key.value) === path.at(-1))?.key
      : document.getIn(path, true);
    if (isNode(node) && node.range) return lineCounter.linePos(node.range[0]).line;
    return path.length > 0 ? lineAt(path.slice(0, -1)) : undefined;
  };
  try {
    return { value: mapLeaves(document.toJS({ maxAliasCount: MOST_ALIASED }), (leaf) => leaf), lineAt };
  } catch (cause) {
    return refuse(
      /alias count/.test(messageOf(cause)) ? `its aliases expand to more than ${MOST_ALIASED} nodes` : messageOf(cause),
    );
  }
}

/** Characters that some YAML readers take for line breaks or refuse to see unescaped. */
const UNPRINTABLE = /[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g;
const PLAINLY_TEXT = /^[A-Za-z/][\w./@:=+ -]*$/;
const CLEAN_LINES = /^[!-~][ -~]*\n[ -~\n]*$/;

/** Writes YAML that means the same to YAML 1.1 and 1.2 readers: `no`, `22:22` and `<<` stay text. */
export function toYaml(value: unknown, { blocks = true } = {}): string {
  const document = new Document(value, { aliasDuplicateObjects: false, compat: "yaml-1.1" });
  visit(document, {
    Scalar(key, node) {
      if (typeof node.value !== "string" || PLAINLY_TEXT.test(node.value)) return;
      node.type = blocks && key !== "key" && CLEAN_LINES.test(node.value) ? Scalar.BLOCK_LITERAL : Scalar.QUOTE_DOUBLE;
    },
  });
  const text = document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
  return text.replace(UNPRINTABLE, unicodeEscape);
}
