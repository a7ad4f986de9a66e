import { HomeportError } from "../../core/problem.ts";
import { shellCommand } from "../../core/shell.ts";
import { shellScript } from "../../core/shell-script.ts";
import { skipping } from "./patterns.ts";

const SURVEY = shellScript("scripts/survey.sh", import.meta.url);

/** Some files at one moment. */
export interface Survey {
  /** It changes whenever a file does. */
  readonly fingerprint: string;
  /** The bytes that they take up. */
  readonly size: number;
  /** There are only folders. */
  readonly isEmpty: boolean;
}

/** With `flush`, a later write to a file that is mapped into memory changes the fingerprint too. */
export function surveyCommand(root: string, excluded: readonly string[] | undefined, { flush = false } = {}): string[] {
  return shellCommand(SURVEY, flush ? "flush" : "no-flush", root, ...skipping(root, excluded));
}

export function parseSurvey(output: string, name: string | undefined): Survey {
  const { fingerprint, size, files } =
    /^(?<fingerprint>[\da-f]{32}) .*\n(?<size>\d+) (?<files>\d+)$/m.exec(output)?.groups ?? {};
  if (!fingerprint) throw new HomeportError({ message: `cannot list the files of ${name}`, hint: output });
  return { fingerprint, size: Number(size), isEmpty: files === "0" };
}
