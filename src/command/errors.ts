import { coded } from "../core/codes.ts";
import { formatSeconds } from "../core/duration.ts";
import { HomeportError } from "../core/problem.ts";

/** Why a command gave no result. Tell them apart by `kind`. */
export type CommandError = NotFoundError | UnsupportedError | ExitError | TimeoutError | AbortedError | BadOutputError;

/** The class of every `CommandError`. */
export abstract class CommandFailure extends HomeportError {}

export class NotFoundError extends CommandFailure {
  readonly kind = "not-found";
  constructor(
    readonly program: string,
    reason = "is not installed",
  ) {
    super({
      ...coded("command-not-found", { program }),
      message: `${program} ${reason}`,
      hint: "Install it, or put its folder on PATH.",
    });
  }
}

/** The installed version lacks a command or flag. Nothing was run. */
export class UnsupportedError extends CommandFailure {
  readonly kind = "unsupported";
  constructor(
    /** Such as `compose up --wait`. */
    readonly feature: string,
    /** The versions that have it, in words. */
    readonly needed: string,
    readonly found: string,
  ) {
    super({
      ...coded("command-unsupported", { feature }),
      message: `\`${feature}\` needs version ${needed}; found ${found}`,
    });
  }
}

export class ExitError extends CommandFailure {
  readonly kind = "exit";
  constructor(
    readonly command: string,
    /** 128 plus the signal's number if one ended the program, as in a shell. */
    readonly exitCode: number,
    readonly stdout: string,
    readonly stderr: string,
  ) {
    const said = (stderr.trim() || stdout.trim()).split("\n").slice(-20).join("\n");
    // A script among its arguments would bury what it said.
    super({
      ...coded("command-failed", { exitCode }),
      message: `\`${command.replace(/\n.*/s, " …")}\` exited with code ${exitCode}`,
      hint: said,
    });
  }
}

export class TimeoutError extends CommandFailure {
  readonly kind = "timeout";
  constructor(
    readonly command: string,
    readonly milliseconds: number,
  ) {
    super({
      ...coded("command-timeout", { milliseconds }),
      message: `\`${command}\` did not finish within ${formatSeconds(milliseconds)}`,
    });
  }
}

export class AbortedError extends CommandFailure {
  readonly kind = "aborted";
  constructor(readonly command: string) {
    super({ ...coded("command-aborted"), message: `\`${command}\` was cancelled` });
  }
}

/** The program ran, but what it printed is not what its parser expects. */
export class BadOutputError extends CommandFailure {
  readonly kind = "bad-output";
  constructor(
    readonly expected: string,
    reason: string,
  ) {
    super({ ...coded("command-bad-output"), message: `cannot read the output as ${expected}: ${reason}` });
  }
}
