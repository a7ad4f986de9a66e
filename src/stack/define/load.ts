import nodeModule from "node:module";
import { fileURLToPath } from "node:url";
import { once } from "../../core/data.ts";
import { HomeportError, messageOf, type Problem } from "../../core/problem.ts";
import { readText } from "../../core/text-file.ts";
import { CallSite } from "./call-site.ts";
import { StackDefinition } from "./stack.ts";
import { moduleUrl, type Variant } from "./typescript-files.ts";

/** This Node deprecates `register`. 22.15 has `registerHooks` too, but with it some CommonJS packages fail to load. */
const REGISTER_HOOKS_FROM = 26;

const enableTypeScript = once(async (): Promise<void> => {
  const { registerHooks } = nodeModule as { registerHooks?: (hooks: object) => unknown };
  const isPreferred = Number.parseInt(process.versions.node, 10) >= REGISTER_HOOKS_FROM;
  if (registerHooks && isPreferred) registerHooks((await import("./typescript-hooks.ts")).synchronousHooks);
  else nodeModule.register("./typescript-hooks.js", import.meta.url);
});

/** Runs a file of the user's. Types are stripped, not checked. */
export async function importModule(file: string, variant: Variant = {}): Promise<Record<string, unknown>> {
  // Reading it first gives a missing or unreadable file its usual message.
  readText(file);
  if (/\.m?ts$/.test(file)) await enableTypeScript();
  return import(moduleUrl(file, variant)).catch(async (error) => {
    const problems = problemsOf(error, file);
    throw new HomeportError((await exactSyntaxError(error, problems[0], file)) ?? problems);
  });
}

export async function loadStack(file: string, variant?: Variant): Promise<StackDefinition> {
  await enableTypeScript();
  const module = await importModule(file, variant);
  if (module.default instanceof StackDefinition) return module.default;
  throw new HomeportError({
    message: "this file does not export a stack",
    place: { file },
    hint: 'End it with: export default defineStack("name", (stack) => { … });',
  });
}

async function exactSyntaxError(
  error: unknown,
  first: Problem | undefined,
  file: string,
): Promise<Problem | undefined> {
  const isFromHooks = first?.code === "syntax-error";
  if (!isFromHooks && !(error instanceof SyntaxError)) return undefined;
  // Its parser is slow to load, and a sound file never needs it.
  const { findSyntaxError } = await import("./syntax-error.ts");
  return findSyntaxError((isFromHooks && first?.place?.file) || file);
}

function problemsOf(error: unknown, file: string): readonly Problem[] {
  // The hooks may run in another thread, so their errors arrive as plain copies.
  if (error instanceof Error && "problems" in error) return (error as HomeportError).problems;
  const [, url, line] = /^(file:.*):(\d+)\n/.exec(error instanceof SyntaxError ? (error.stack ?? "") : "") ?? [];
  const place = url
    ? { file: fileURLToPath(url), line: Number(line) }
    : error instanceof Error && new CallSite(undefined, undefined, error).place;
  return [{ message: messageOf(error), place: { file, ...place } }];
}
