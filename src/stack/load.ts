import { createJiti } from "jiti";
import { HomeportError, messageOf } from "../core/problem.ts";
import { readText } from "../core/text-file.ts";
import { Site } from "./site.ts";
import { StackDefinition } from "./stack.ts";

/** Runs a stack file and returns its default export. Types are stripped, not checked. */
export async function loadStack(file: string): Promise<StackDefinition> {
  const source = readText(file);
  let exported: unknown;
  try {
    const module = await createJiti(file).evalModule(source, { filename: file, async: true, forceTranspile: true });
    exported = (module as { default?: unknown } | undefined)?.default;
  } catch (error) {
    throw error instanceof HomeportError ? error : explain(error, file);
  }
  if (exported instanceof StackDefinition) return exported;
  throw new HomeportError({
    message: "this file does not export a stack",
    place: { file },
    hint: 'End it with: export default defineStack("name", (stack) => { … });',
  });
}

function explain(error: unknown, file: string): HomeportError {
  const [, reason, where, line, column] = /^ParseError: (.*?)\s*\n\s*(.+):(\d+):(\d+)$/s.exec(messageOf(error)) ?? [];
  if (reason)
    return new HomeportError({
      message: `syntax error: ${reason}`,
      place: { file: where, line: Number(line), column: Number(column) + 1 },
    });
  const place = { file, ...(error instanceof Error && new Site(undefined, undefined, error).place) };
  const message = messageOf(error).replace(/\nRequire stack:.*/s, "");
  const isMissing = /^Cannot find (module|package)/.test(message);
  return new HomeportError({
    message,
    place,
    hint: isMissing ? "Check the import's spelling, or run npm install." : undefined,
  });
}
