import { mapLeaves, type Path } from "../core/data.ts";
import { HomeportError, type Place } from "../core/problem.ts";
import { readText } from "../core/text-file.ts";
import { parseYaml } from "../core/yaml-read.ts";

const CODES = {
  unreadable: "HP101",
  "bad-catalog": "HP102",
  "bad-schema": "HP103",
  "bad-config": "HP104",
  "no-catalog": "HP105",
  "bad-source": "HP106",
  "not-ours": "HP107",
} as const;

/** An error about one of the generator's inputs, with a code that the manual explains. */
export function diagnostic(kind: keyof typeof CODES, message: string, place: Place, hint?: string): HomeportError {
  return new HomeportError({ message: `${CODES[kind]} ${message}`, place, hint });
}

/** The line on which `needle` first stands, or the first line. */
export function lineOf(text: string, needle: string): number {
  return text.slice(0, Math.max(0, text.indexOf(needle))).split("\n").length;
}

export interface Located {
  readonly value: unknown;
  readonly text: string;
  readonly lineAt: (path: Path) => number | undefined;
}

/** Reads a JSON or YAML input, by its extension. */
export function readLocated(file: string): Located {
  try {
    const text = readText(file);
    if (file.endsWith(".json")) return { ...parseJson(text, file), text };
    const { value, placeOf } = parseYaml(text, file);
    return { value, text, lineAt: (path) => placeOf(path).line };
  } catch (error) {
    const [problem] = error instanceof HomeportError ? error.problems : [];
    throw problem
      ? diagnostic(
          "unreadable",
          problem.message,
          { file, ...problem.place, line: problem.place?.line ?? 1 },
          problem.hint,
        )
      : error;
  }
}

function parseJson(text: string, file: string): Omit<Located, "text"> {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const reason = (error as Error).message.split(/ in JSON|, "|, \.\.\./)[0];
    throw new HomeportError({
      message: `not valid JSON: ${reason}`,
      place: { file, line: text.slice(0, failureOffset(text)).split("\n").length },
    });
  }
  mapLeaves(value, () => {});
  return { value, lineAt: (path) => lineOf(text, JSON.stringify(path.at(-1) ?? "")) };
}

/** V8 does not always say where. The longest start of the text that is merely unfinished ends there. */
function failureOffset(text: string): number {
  const isUnfinished = (start: string): boolean => {
    try {
      return JSON.parse(start) !== undefined;
    } catch (error) {
      const { message } = error as Error;
      return message.includes("end of JSON") || Number(/position (\d+)/.exec(message)?.[1]) >= start.length;
    }
  };
  let low = 0;
  let high = text.trimEnd().length;
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (isUnfinished(text.slice(0, middle))) low = middle;
    else high = middle - 1;
  }
  return low;
}
