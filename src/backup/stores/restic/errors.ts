import { type Coded, coded } from "../../../core/codes.ts";
import { unique } from "../../../core/data.ts";
import { HomeportError, type Problem } from "../../../core/problem.ts";

/** restic's exit codes. */
export const SOME_FILES_UNREAD = 3;
export const NO_REPOSITORY = 10;
export const LOCKED = 11;
export const WRONG_PASSWORD = 12;
const KILLED = 137;

const DISK_FULL = /no space left|disk quota|insufficient storage|\(507\)/i;
const UNREACHABLE = /connection refused|no such host|no route to host|i\/o timeout/i;
const RETRYING = /returned error, retrying/;
const NOT_REMOVED = /unable to remove/;
const FAILED_REMOVAL = /Remove\(<snapshot\/.*(failed|retrying)/;
const FORBIDDEN = /\b403\b|access denied/i;
const NO_BUCKET = /specified bucket does not exist|NoSuchBucket|ContainerNotFound|bucket doesn't exist/i;
const DAMAGED = /repository contains errors/;
const NO_SUCH_FILE = /not found in snapshot/;
const LINES_SHOWN = 8;

export class ResticError extends HomeportError {
  constructor(
    readonly exitCode: number,
    problem: Problem,
    readonly stderr: readonly string[] = [],
  ) {
    super(problem);
  }
}

export function hasExitCode(error: unknown, exitCode: number): error is ResticError {
  return error instanceof ResticError && error.exitCode === exitCode;
}

/** restic goes on trying for a quarter of an hour. That rides out a dropped link, and is no use for a server that was never there. */
export function isHopeless(stderr: readonly string[]): boolean {
  const last = stderr.at(-1) ?? "";
  if (!RETRYING.test(last)) return false;
  const isRefused = FAILED_REMOVAL.test(last) && FORBIDDEN.test(last);
  if (DISK_FULL.test(last) || NO_BUCKET.test(last) || isRefused) return true;
  return stderr.filter((line) => line.includes("(<config/") && RETRYING.test(line)).length > 1;
}

export function removalFailed(stderr: readonly string[]): boolean {
  return stderr.some((line) => NOT_REMOVED.test(line));
}

/** Only a server that forbids it makes a repository append-only. A disk that fails, or a server that is down, does not. */
export function isRemovalRefused(stderr: readonly string[]): boolean {
  const failures = stderr.filter((line) => FAILED_REMOVAL.test(line));
  return failures.length > 0 && failures.every((line) => FORBIDDEN.test(line));
}

export interface Subject {
  readonly repository: string;
  readonly passwordName: string;
  /** What restic was writing to, if that is not the repository. */
  readonly target?: string;
}

export const NEW_REPOSITORY_HINT =
  "If the repository is lost and a new one is to take its place, run `homeport backup --new-repository`.";

export function explainFailure(exitCode: number, stderr: readonly string[], subject: Subject): ResticError {
  const said = unique(stderr.map(plainLine).filter(Boolean)).slice(-LINES_SHOWN).join("\n");
  // Only `init` makes a bucket, and restic takes the lack of one for any other failure.
  const meant = NO_BUCKET.test(said) ? NO_REPOSITORY : exitCode;
  return new ResticError(meant, { ...problemOf(meant, said, subject), ...codeIn(stderr) }, stderr);
}

/** restic has no exit code for these. */
function codeIn(stderr: readonly string[]): Coded {
  if (stderr.some((line) => NO_SUCH_FILE.test(line))) return coded("restic-no-such-file");
  return stderr.some((line) => DAMAGED.test(line)) ? coded("restic-damaged") : {};
}

function problemOf(exitCode: number, said: string, { repository, passwordName, target }: Subject): Problem {
  if (exitCode === SOME_FILES_UNREAD) {
    return { message: "some files could not be read", hint: `${said}\nMend that, or leave them out with noBackup().` };
  }
  if (exitCode === NO_REPOSITORY) {
    return {
      message: `there is no repository at ${repository}`,
      hint: `Check its address, and that its disk is mounted.\n${NEW_REPOSITORY_HINT}`,
    };
  }
  if (exitCode === WRONG_PASSWORD) {
    return {
      message: `the secret "${passwordName}" does not open the repository ${repository}`,
      hint: `Give it the password that the repository was made with: homeport secret set ${passwordName}\nIf you have set it in the environment, check that value. \`homeport secret list\` shows where it comes from.`,
    };
  }
  if (exitCode === LOCKED) return { message: `the repository ${repository} is locked`, hint: said };
  if (exitCode === KILLED) {
    return {
      message: `restic was killed while it worked on ${repository}`,
      hint: "That harms no backup. If nobody has killed it or its container, the server may have run out of memory.",
    };
  }
  if (DAMAGED.test(said)) {
    return {
      message: `the repository ${repository} is damaged`,
      hint: `${said}\nRepair it with restic, or back up to a new one. \`homeport backups --check\` then ends this alarm.`,
    };
  }
  if (DISK_FULL.test(said)) {
    return {
      message: `there is no room left for ${target ?? `the repository ${repository}`}`,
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
