// Sucrase is quick, but it backtracks and then blames the start of a function, and Node tells no line at all. Once a
// file has failed, a full parser finds the real place.
import { fileURLToPath, pathToFileURL } from "node:url";
import { parse } from "@babel/parser";
import { messageOf, type Problem } from "../../core/problem.ts";
import { readText } from "../../core/text-file.ts";
import { relativeImport, TYPESCRIPT_URL } from "./typescript-files.ts";
import { unclosedBracket } from "./unclosed-bracket.ts";

/** The first syntax error in a file, or in the TypeScript files that it imports by their paths. */
export function findSyntaxError(entry: string): Problem | undefined {
  const urls = new Set([pathToFileURL(entry).href]);
  for (const url of urls) {
    const file = fileURLToPath(url);
    const text = readText(file);
    try {
      for (const specifier of importsOf(text)) {
        const imported = relativeImport(specifier, url);
        if (imported && TYPESCRIPT_URL.test(imported)) urls.add(imported);
      }
    } catch (error) {
      return describe(error, file, text);
    }
  }
  return undefined;
}

function importsOf(text: string): string[] {
  const { body } = parse(text, { sourceType: "module", plugins: ["typescript"] }).program;
  return body.flatMap((statement) => ("source" in statement && statement.source ? statement.source.value : []));
}

function describe(error: unknown, file: string, text: string): Problem | undefined {
  const { loc } = error as { loc?: { line: number; column: number; index: number } };
  if (!loc) return undefined;
  const reason = messageOf(error).replace(/\.? \(\d+:\d+\)$/, "");
  const bracket = reason.startsWith("Unterminated") ? undefined : unclosedBracket(text, loc.index);
  if (!bracket) return { message: `syntax error: ${reason}`, place: { file, line: loc.line, column: loc.column + 1 } };
  return {
    message: `syntax error: this "${bracket.character}" is not closed`,
    place: { file, line: bracket.line, column: bracket.column },
    hint: `That shows at line ${loc.line}: ${reason}.`,
  };
}
