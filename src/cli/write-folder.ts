import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { displayPath, HomeportError } from "../core/problem.ts";
import { readText, writeText } from "../core/text-file.ts";
import { RENDERED_HEADER, type RenderedFile } from "../stack/render/render.ts";
import { print } from "./terminal.ts";

/** These say so themselves if they are ours. Any other file is ours if the compose.yaml beside it is. */
const MARKED = ["compose.yaml", ".env"];

/** Writes rendered files into a folder, and replaces none that homeport did not write. */
export function writeFolder(folder: string, files: ReadonlyMap<string, RenderedFile>): void {
  const at = (path: string): string => join(resolve(folder), path);
  const isMarked = (path: string): boolean => existsSync(at(path)) && readText(at(path)).startsWith(RENDERED_HEADER);
  const inTheWay = [...files.keys()].findLast(
    (path) => existsSync(at(path)) && !isMarked(MARKED.includes(path) ? path : "compose.yaml"),
  );
  if (inTheWay) {
    throw new HomeportError({
      message: "homeport did not write this file, and will not replace it",
      place: { file: at(inTheWay) },
      hint: "Choose another folder.",
    });
  }
  // compose.yaml first: it is what marks the folder as ours if this is interrupted.
  for (const [path, { text, mode }] of [...files].sort(
    ([a], [b]) => Number(b === "compose.yaml") - Number(a === "compose.yaml"),
  )) {
    writeText(at(path), text, mode);
    print(displayPath(at(path)));
  }
}
