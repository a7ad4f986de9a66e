import { statSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";
import { applyEdits, type Edit } from "../../core/edits.ts";
import { readForEditing, readText } from "../../core/text-file.ts";

export const TYPESCRIPT_URL = /^file:[^?]*\.m?ts(\?.*)?$/;

/** Which copy of a file to load. It travels in the file's URL, because the hooks may run in another thread. */
export interface Variant {
  /** The file is loaded as it would be after these. */
  readonly edits?: readonly Edit[];
  /** Each instance has its own copy of the file and of the ES modules that it imports, so none keeps another stack's config. */
  readonly instance?: string;
}

export function moduleUrl(file: string, { edits = [], instance }: Variant): string {
  const url = pathToFileURL(file);
  if (instance) url.searchParams.set("instance", instance);
  if (edits.length > 0) url.searchParams.set("edits", Buffer.from(JSON.stringify(edits)).toString("base64url"));
  return url.href;
}

/** The URL of a module in the same instance as the one that imports it. */
export function inInstanceOf(parentUrl: string | undefined, imported: string): string {
  const instance = parentUrl && new URL(parentUrl).searchParams.get("instance");
  if (!instance || !imported.startsWith("file:")) return imported;
  const url = new URL(imported);
  url.searchParams.set("instance", instance);
  return url.href;
}

export function sourceAt(url: string): string {
  const file = fileURLToPath(url);
  const edits = new URL(url).searchParams.get("edits");
  if (!edits) return readText(file);
  return applyEdits(readForEditing(file).text, JSON.parse(Buffer.from(edits, "base64url").toString()));
}

/** The URL of the file that a TypeScript file means by `./a.ts`, `./a.js` or `./a`, if there is one. */
export function relativeImport(specifier: string, parentUrl: string): string | undefined {
  if (!specifier.startsWith(".") || !TYPESCRIPT_URL.test(parentUrl)) return undefined;
  const stem = specifier.replace(/\.m?js$/, "");
  const candidates = [specifier, `${stem}.ts`, `${stem}.mts`, `${stem}/index.ts`];
  return candidates.map((candidate) => new URL(candidate, parentUrl)).find(isFile)?.href;
}

function isFile(url: URL): boolean {
  try {
    return statSync(url).isFile();
  } catch {
    return false;
  }
}
