import { isMap, isNode, isScalar, isSeq } from "yaml";
import type { Path } from "../core/data.ts";
import { HomeportError, type Place, type Problem } from "../core/problem.ts";
import { err, ok, type Result } from "../core/result.ts";
import type { ParsedYaml } from "../core/yaml-read.ts";
import { type Comment, commentsOn, type Entry } from "./compose/load/comments.ts";
import { toProblem, type Violation } from "./validate.ts";

/** What is known of a user's file besides its settings. Paths are matched in any case, as Traefik reads them. */
export interface SourceFile {
  placeOf(path: Path): Place;
  commentAt(path: Path): Comment | undefined;
}

export function yamlSource({ document, source, placeOf }: ParsedYaml): SourceFile {
  const entries = entriesIn(document.contents, []);
  const comments = commentsOn(source, entries);
  const keyOf = (path: Path): string => JSON.stringify(path).toLowerCase();
  const written = new Map(entries.map(({ path }) => [keyOf(path), path]));
  const asWritten = (path: Path): Path =>
    written.get(keyOf(path)) ?? (path.length > 0 ? [...asWritten(path.slice(0, -1)), ...path.slice(-1)] : path);
  return {
    placeOf: (path) => placeOf(asWritten(path)),
    commentAt: (path) => comments.get(JSON.stringify(asWritten(path))),
  };
}

function entriesIn(node: unknown, path: Path): Entry[] {
  const children = isMap(node)
    ? node.items.map(({ key, value }) => [isScalar(key) ? String(key.value) : "", key, value] as const)
    : [];
  const items = isSeq(node)
    ? node.items.map(
        (item, index) => [isScalar(item) ? (String(item.value).split("=")[0] ?? "") : index, item, item] as const,
      )
    : [];
  return [...children, ...items].flatMap(([step, key, value]) => [
    ...(isNode(key) && key.range ? [{ path: [...path, step], offset: key.range[0] }] : []),
    ...entriesIn(value, [...path, step]),
  ]);
}

export function placed(source: SourceFile, violations: readonly Violation[]): Problem[] {
  return violations.map((violation) => ({ ...toProblem(violation), place: source.placeOf(violation.path) }));
}

export function attempt<T>(read: () => T): Result<T, HomeportError> {
  try {
    return ok(read());
  } catch (error) {
    if (error instanceof HomeportError) return err(error);
    throw error;
  }
}
