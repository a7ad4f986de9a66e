import {
  Composer,
  type CST,
  type Document,
  isMap,
  isNode,
  isScalar,
  Lexer,
  LineCounter,
  Parser,
  type Tags,
  visit,
} from "yaml";
import { DEEPEST, mapLeaves, type Path } from "./data.ts";
import { HomeportError, messageOf, type Place } from "./problem.ts";
import { readText } from "./text-file.ts";

/** Aliases may repeat this many nodes in all. Real files stay far below; a file built to explode does not. */
const MOST_ALIASED = 10_000;
const MOST_VALUES = 1_000_000;
const MOST_REPAIRS = 200;

/** How one program's reader differs from plain YAML 1.2. */
export interface Dialect {
  readonly customTags?: (tags: Tags) => Tags;
  readonly uniqueKeys?: boolean;
}

export interface ParsedYaml {
  readonly value: unknown;
  readonly document: Document;
  /** The text that the offsets in the document go by. */
  readonly source: string;
  /** Where the key at a path is, or the nearest one above it. */
  readonly placeOf: (path: Path) => Place;
}

/** Reads a YAML file. A syntax error names its line and column. */
export function readYaml(file: string): unknown {
  return parseYaml(readText(file), file).value;
}

export function parseYaml(text: string, file: string): ParsedYaml {
  const [first, second] = parseYamlDocuments(text, file);
  if (!second) return first as ParsedYaml;
  throw new HomeportError({ message: "not valid YAML: it holds more than one document", place: second.placeOf([]) });
}

/** Every document that is not empty, and at least one. */
export function parseYamlDocuments(text: string, file: string, dialect: Dialect = {}): ParsedYaml[] {
  const { documents, source, placeAt } = composeLeniently(text, file, dialect);
  const refuse = (reason: string, offset = 0): never => {
    throw new HomeportError({ message: `not valid YAML: ${reason}`, place: placeAt(offset) });
  };
  const parsed = documents.map((document): ParsedYaml => {
    const [error] = realErrors(document);
    if (error) {
      refuse(error.code === "TAB_AS_INDENT" ? "a tab is used to indent; use spaces" : error.message, error.pos[0]);
    }
    const anchors = new Set<string | undefined>();
    visit(document, {
      Value: (_, node) => void anchors.add(node.anchor),
      Alias: (_, { source, range }) =>
        void (anchors.has(source) || refuse(`the alias *${source} has no anchor before it`, range?.[0])),
    });
    const placeOf = (path: Path): Place => {
      const holder = document.getIn(path.slice(0, -1), true);
      const key =
        isMap(holder) && holder.items.find((pair) => isScalar(pair.key) && String(pair.key.value) === path.at(-1))?.key;
      const node = key || document.getIn(path, true);
      return isNode(node) && node.range
        ? placeAt(node.range[0])
        : path.length > 0
          ? placeOf(path.slice(0, -1))
          : placeAt(0);
    };
    return { value: toValue(document, refuse), document, source, placeOf };
  });
  const filled = parsed.filter(({ value }) => value !== null);
  return filled.length > 0 ? filled : parsed.slice(0, 1);
}

function toValue(document: Document, refuse: (reason: string) => never): unknown {
  let values = 0;
  const counted = (leaf: unknown): unknown => {
    if (++values > MOST_VALUES) throw new Error(`it expands to more than ${MOST_VALUES} values`);
    return leaf;
  };
  try {
    return mapLeaves(document.toJS({ maxAliasCount: MOST_ALIASED }), counted);
  } catch (cause) {
    return refuse(
      /alias count/.test(messageOf(cause)) ? `its aliases expand to more than ${MOST_ALIASED} nodes` : messageOf(cause),
    );
  }
}

/** Go's and Ruby's readers take a comment right after a closing quote. */
function realErrors({ errors }: Document): Document["errors"] {
  return errors.filter(({ message }) => !message.startsWith("Comments must be separated"));
}

/**
 * Go's and Ruby's readers also let a bracketed list or a quoted string go on at any indentation, and people's files do.
 * Leading spaces mean nothing there, so such a line is indented and the text is read again.
 */
function composeLeniently(text: string, file: string, dialect: Dialect): Composed {
  const original = compose(text, file, dialect);
  const lines = text.split("\n");
  let attempt = original;
  for (let repairs = 0; repairs < Math.min(MOST_REPAIRS, 2e7 / text.length); repairs++) {
    const [error] = attempt.documents.flatMap(realErrors);
    if (!error) return attempt;
    if (!/^Missing closing ["']quote|^Flow (sequence|map) in block collection must be/.test(error.message)) break;
    const { line = 1, column = 1 } = attempt.placeAt(error.pos[0]);
    const from = lines[line - 1]?.slice(0, column - 1).trim() ? line : line - 1;
    const next = lines.findIndex((content, index) => index >= from && content.trim() !== "");
    if (next < 0 || lines[next]?.startsWith(" ".repeat(DEEPEST))) break;
    lines[next] = " ".repeat(DEEPEST) + lines[next];
    attempt = compose(lines.join("\n"), file, dialect);
  }
  return original;
}

interface Composed {
  readonly documents: readonly Document[];
  readonly source: string;
  readonly placeAt: (offset: number) => Place;
}

function compose(text: string, file: string, dialect: Dialect): Composed {
  const lineCounter = new LineCounter();
  const placeAt = (offset: number): Place => {
    const { line, col } = lineCounter.linePos(offset);
    return { file, line, column: col };
  };
  const parser = new Parser(lineCounter.addNewLine);
  const tokens: CST.Token[] = [];
  lineCounter.addNewLine(0);
  // Token by token, so that deep nesting is refused before it can exhaust the call stack.
  for (const lexeme of new Lexer().lex(text)) {
    tokens.push(...parser.next(lexeme));
    if (parser.stack.length > DEEPEST) {
      throw new HomeportError({
        message: `not valid YAML: it is nested more than ${DEEPEST} levels deep`,
        place: placeAt(parser.offset),
      });
    }
  }
  const composer = new Composer({ merge: true, ...dialect, logLevel: "silent" });
  return { documents: [...composer.compose([...tokens, ...parser.end()], true, text.length)], source: text, placeAt };
}
