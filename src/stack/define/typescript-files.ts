import { statSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";
import { applyEdits, type Edit } from "../../core/edits.ts";
import { readForEditing, readText } from "../../core/text-file.ts";

export const TYPESCRIPT_URL = /^file:.*\.m?ts(\?edits=[\w-]+)?$/;

/** The URL of a file as it would be after some edits. They travel in it, because the hooks may run in another thread. */
export function urlWithEdits(file: string, edits: readonly Edit[]): string {
  const { href } = pathToFileURL(file);
  return edits.length === 0 ? href : `${href}?edits=${Buffer.from(JSON.stringify(edits)).toString("base64url")}`;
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
