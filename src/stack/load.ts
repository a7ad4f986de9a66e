import { register } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { once } from "../core/data.ts";
import { HomeportError, messageOf, type Problem } from "../core/problem.ts";
import { readText } from "../core/text-file.ts";
import { Site } from "./site.ts";
import { StackDefinition } from "./stack.ts";

const enableTypeScript = once(() => register("./typescript-hooks.js", import.meta.url));

/** Runs a file of the user's. Types are stripped, not checked. */
export async function importModule(file: string): Promise<Record<string, unknown>> {
  // Reading it first gives a missing or unreadable file its usual message.
  readText(file);
  if (/\.m?ts$/.test(file)) enableTypeScript();
  return import(pathToFileURL(file).href).catch((error) => {
    throw new HomeportError(problemsOf(error, file));
  });
}

export async function loadStack(file: string): Promise<StackDefinition> {
  enableTypeScript();
  const module = await importModule(file);
  if (module.default instanceof StackDefinition) return module.default;
  throw new HomeportError({
    message: "this file does not export a stack",
    place: { file },
    hint: 'End it with: export default defineStack("name", (stack) => { … });',
  });
}

function problemsOf(error: unknown, file: string): readonly Problem[] {
  // The hooks run in another thread, so their errors arrive as plain copies.
  if (error instanceof Error && "problems" in error) return (error as HomeportError).problems;
  const [, url, line] = /^(file:.*):(\d+)\n/.exec(error instanceof SyntaxError ? (error.stack ?? "") : "") ?? [];
  const place = url
    ? { file: fileURLToPath(url), line: Number(line) }
    : error instanceof Error && new Site(undefined, undefined, error).place;
  return [{ message: messageOf(error), place: { file, ...place } }];
}
