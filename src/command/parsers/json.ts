import { isRecord } from "../../core/data.ts";
import { err, ok, type Result } from "../../core/result.ts";
import { BadOutputError } from "../errors.ts";

/** Reads what a command printed. It fits `andThen`: `(await command.run()).andThen(parser)`. */
export type Parser<T> = (output: { readonly stdout: string; readonly stderr?: string }) => Result<T, BadOutputError>;

/**
 * Reads JSON objects, printed as an array, as one object, as several of either in a row, or not at all: programs switch between these
 * from version to version. Each must have the `keys` that tell it from other output.
 */
export function jsonObjects<T>(expected: string, keys: readonly (keyof T & string)[]): Parser<T[]> {
  return ({ stdout }) => {
    const values = splitDocuments(stdout).map(parseWhole);
    // The output may hold secrets, so an error does not quote it.
    if (values.includes(undefined)) return err(new BadOutputError(expected, "it is not JSON"));
    const objects = values.flat(2).filter((value) => value !== null);
    if (!objects.every(isRecord)) return err(new BadOutputError(expected, "it does not consist of objects"));
    const missing = keys.find((key) => !objects.every((object) => key in object));
    return missing ? err(new BadOutputError(expected, `"${missing}" is missing`)) : ok(objects as T[]);
  };
}

/** Reads exactly one JSON object. */
export function jsonObject<T>(expected: string, keys: readonly (keyof T & string)[]): Parser<T> {
  return (output) =>
    jsonObjects<T>(
      expected,
      keys,
    )(output).andThen(([first, ...rest]) =>
      first && rest.length === 0 ? ok(first) : err(new BadOutputError(expected, "it is not one object")),
    );
}

export function linesOf({ stdout }: { readonly stdout: string }): string[] {
  return stdout.split("\n").filter(Boolean);
}

function parseWhole(text: string): unknown[] | undefined {
  try {
    return [JSON.parse(text)];
  } catch {
    return undefined;
  }
}

/** Cuts text at the end of each outermost array or object. Anything between them becomes a piece of its own. */
function splitDocuments(text: string): string[] {
  const pieces: string[] = [];
  let start = 0;
  let depth = 0;
  let inString = false;
  for (const { 0: mark, index } of text.matchAll(/\\.|["{}[\]]/gs)) {
    if (mark === '"') inString = !inString;
    if (inString) continue;
    if (mark === "{" || mark === "[") depth++;
    if ((mark === "}" || mark === "]") && --depth === 0) {
      pieces.push(text.slice(start, index + 1));
      start = index + 1;
    }
  }
  return [...pieces, text.slice(start)].filter((piece) => piece.trim());
}
