import { type Document, isAlias, isMap, isNode, isScalar, isSeq } from "yaml";
import type { ComposeFile } from "../../../../generated/documents/compose-file.ts";
import { isRecord, type Path } from "../../../core/data.ts";
import { HomeportError, type Place } from "../../../core/problem.ts";
import { readText } from "../../../core/text-file.ts";
import { parseYamlDocuments } from "../../../core/yaml-read.ts";
import type { Comment, Entry } from "./comments.ts";
import { commentsOn } from "./comments.ts";
import { composeTags, OVERRIDE, RESET } from "./go-yaml.ts";

/** One YAML document of a Compose file, with anchors and merge keys resolved. */
export interface Sheet {
  readonly content: ComposeFile;
  /** What it marks `!reset` or `!override`: earlier files lose these. */
  readonly cleared: readonly Path[];
  /** By JSON path. An item of a list is also under its text, up to any `=`. */
  readonly comments: ReadonlyMap<string, Comment>;
  readonly placeOf: (path: Path) => Place;
}

type ChildNode = readonly [step: string | number, key: unknown, value: unknown];

export function readSheets(file: string): Sheet[] {
  const text = readText(file);
  return parseYamlDocuments(text, file, { customTags: composeTags }).map(({ value, document, source, placeOf }) => {
    if (!isRecord(value)) {
      const message =
        value === null ? "this file is empty" : "this is not a Compose file: it does not consist of settings";
      throw new HomeportError({
        message,
        place: placeOf([]),
        hint: "A Compose file starts with a line such as `services:`.",
      });
    }
    const { tagged, entries } = annotationsOf(document, text.includes(RESET) || text.includes(OVERRIDE));
    const content = tagged.filter(({ tag }) => tag === RESET).reduce((all, { path }) => without(all, path), value);
    return { content, cleared: tagged.map(({ path }) => path), comments: commentsOn(source, entries), placeOf };
  });
}

export function without<T>(value: T, [step, ...rest]: Path): T {
  if (Array.isArray(value) && rest.length === 0) return value.filter((_, index) => index !== step) as T;
  if (!isRecord(value) || step === undefined || !Object.hasOwn(value, step)) return value;
  const { [step]: inner, ...others } = value;
  return (rest.length === 0 ? others : { ...value, [step]: without(inner, rest) }) as T;
}

/** Aliases are followed only in a file that has tags, since that is slow. */
function annotationsOf(
  document: Document,
  hasTags: boolean,
): { tagged: { tag: string; path: Path }[]; entries: Entry[] } {
  const tagged: { tag: string; path: Path }[] = [];
  const entries: Entry[] = [];
  const walk = (given: unknown, path: Path): void => {
    const node = isAlias(given) && hasTags ? given.resolve(document) : given;
    if (isNode(node) && (node.tag === RESET || node.tag === OVERRIDE)) tagged.push({ tag: node.tag, path });
    for (const entry of entriesOf(node)) {
      const [, key] = entry;
      if (isNode(key) && key.range) entries.push({ path: [...path, nameOf(entry)], offset: key.range[0] });
      for (const [child, childPath] of childrenOf(entry, path)) walk(child, childPath);
    }
  };
  walk(document.contents, []);
  return { tagged, entries };
}

function nameOf([step, , value]: ChildNode): string | number {
  return typeof step === "number" && isScalar(value) ? (String(value.value).split("=")[0] ?? "") : step;
}

/** What a merge key brings in lies at its parent's path. */
function childrenOf([step, , value]: ChildNode, path: Path): [unknown, Path][] {
  if (step !== "<<") return [[value, [...path, step]]];
  return (isSeq(value) ? value.items : [value]).map((merged) => [merged, path]);
}

function entriesOf(node: unknown): ChildNode[] {
  if (isSeq(node)) return node.items.map((item, index) => [index, item, item]);
  return isMap(node)
    ? node.items.map(({ key, value }) => [isScalar(key) ? String(key.source ?? key.value) : "", key, value])
    : [];
}
