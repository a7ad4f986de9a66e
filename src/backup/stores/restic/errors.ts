import type { Code } from "../../../core/codes.ts";
import { unique } from "../../../core/data.ts";
import { HomeportError, type Problem } from "../../../core/problem.ts";

/** restic's exit codes. */
export const SOME_FILES_UNREAD = 3;
export const NO_REPOSITORY = 10;
export const LOCKED = 11;
export const WRONG_PASSWORD = 12;

const DISK_FULL = /no space left|disk quota|insufficient storage|\(507\)/i;
const UNREACHABLE = /connection refused|no such host|no route to host|i\/o timeout/i;
const RETRYING = /returned error, retrying/;
const APPEND_ONLY = /unable to remove|\(403\)|access denied/i;
const NO_SUCH_FILE = /not found in snapshot/;
const LINES_SHOWN = 8;

export class ResticError extends HomeportError {
  constructor(
    readonly exitCode: number,
    problem: Problem,
  ) {
    super(problem);
  }
}

export function hasExitCode(error: unknown, exitCode: number): boolean {
  return error instanceof ResticError && error.exitCode === exitCode;
}

/** restic goes on trying for a quarter of an hour. That rides out a dropped link, and is no use for a server that was never there. */
export function isHopeless(stderr: readonly string[]): boolean {
  const last = stderr.at(-1) ?? "";
  if (!RETRYING.test(last)) return false;
  return DISK_FULL.test(last) || stderr.filter((line) => line.includes("(<config/") && RETRYING.test(line)).length > 1;
}

interface Subject {
  readonly repository: string;
  readonly passwordName: string;
}

export function explainFailure(exitCode: number, stderr: readonly string[], subject: Subject): ResticError {
  const said = unique(stderr.map(plainLine).filter(Boolean)).slice(-LINES_SHOWN).join("\n");
  return new ResticError(exitCode, { ...problemOf(exitCode, said, subject), code: codeIn(stderr) });
}

/** restic has no exit code for these. It even exits with 0 when `forget` is refused. */
export function codeIn(stderr: readonly string[]): Code | undefined {
  if (stderr.some((line) => NO_SUCH_FILE.test(line))) return "restic-no-such-file";
  return stderr.some((line) => APPEND_ONLY.test(line)) ? "restic-append-only" : undefined;
}

function problemOf(exitCode: number, said: string, { repository, passwordName }: Subject): Problem {
  if (exitCode === SOME_FILES_UNREAD) {
    return { message: "some files could not be read", hint: `${said}\nMend that, or leave them out with noBackup().` };
  }
  if (exitCode === NO_REPOSITORY) {
    return {
      message: `there is no repository at ${repository}`,
      hint: "Check its address. `homeport up` makes one when the address is new.",
    };
  }
  if (exitCode === WRONG_PASSWORD) {
    return {
      message: `the secret "${passwordName}" does not open the repository ${repository}`,
      hint: `Give it the password that the repository was made with: homeport secret set ${passwordName}\nIf you have set it in the environment, check that value. \`homeport secret list\` shows where it comes from.`,
    };
  }
  if (exitCode === LOCKED) return { message: `the repository ${repository} is locked`, hint: said };
  if (DISK_FULL.test(said)) {
    return {
      message: `there is no room left for the repository ${repository}`,
      hint: `${said}\nEarlier backups are as they were.`,
    };
  }
  const advice = UNREACHABLE.test(said) ? "\nCheck that it is up, and that the server can reach that address." : "";
  return { message: `restic failed on the repository ${repository}`, hint: said + advice };
}

/** With `--json`, some of its errors are JSON and some are not. */
function plainLine(line: string): string {
  try {
    const { message, error, item } = JSON.parse(line);
    return [item, error?.message ?? message].filter(Boolean).join(": ");
  } catch {
    return line.replace(/, retrying after [^:]*/, "").trim();
  }
}
