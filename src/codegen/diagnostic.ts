import { parseDocument } from "yaml";
import { HomeportError, messageOf, type Place } from "../core/problem.ts";
import { readText } from "../core/text-file.ts";

const CODES = {
  "bad-syntax": "HP101",
  "bad-catalog": "HP102",
  "bad-schema": "HP103",
  "bad-config": "HP104",
  "bad-descriptor": "HP105",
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

export function readJson(file: string): { value: unknown; text: string } {
  const text = readText(file);
  try {
    return { value: JSON.parse(text), text };
  } catch (error) {
    // V8 does not always say where. The YAML parser, which reads JSON too, usually does.
    const offset =
      /position (\d+)/.exec(messageOf(error))?.[1] ?? parseDocument(text, { schema: "json" }).errors[0]?.pos[0];
    const line = text.slice(0, Number(offset ?? text.length)).split("\n").length;
    throw diagnostic("bad-syntax", `not valid JSON: ${messageOf(error).split(/ in JSON|, "|, \.\.\./)[0]}`, {
      file,
      line,
    });
  }
}
