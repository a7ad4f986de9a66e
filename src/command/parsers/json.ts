import { isRecord } from "../../core/data.ts";
import { err, ok, type Result } from "../../core/result.ts";
import { BadOutputError } from "../errors.ts";

/** Reads what a command printed. It fits `andThen`: `(await command.run()).andThen(parser)`. */
export type Parser<T> = (output: { readonly stdout: string; readonly stderr?: string }) => Result<T, BadOutputError>;

/**
 * Reads JSON objects, printed as one array, as one object, one a line, or not at all: programs switch between these
 * from version to version. Each must have the `keys` that tell it from other output.
 */
export function jsonObjects<T>(expected: string, keys: readonly (keyof T & string)[]): Parser<T[]> {
  return ({ stdout }) => {
    const values =
      parseWhole(stdout) ??
      stdout
        .split("\n")
        .filter((line) => line.trim())
        .map(parseWhole);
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

function parseWhole(text: string): unknown[] | undefined {
  try {
    return [JSON.parse(text)];
  } catch {
    return undefined;
  }
}
