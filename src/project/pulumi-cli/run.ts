import type { CommandError } from "../../command/errors.ts";
import { execute, type Output, type RunOptions } from "../../command/execute.ts";
import { coded } from "../../core/codes.ts";
import { withDeadline } from "../../core/deadline.ts";
import { MINUTE, SECOND } from "../../core/duration.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Result } from "../../core/result.ts";

/**
 * In a folder, state has a file of attributes beside it, which a running update empties and writes again at every step.
 * A command that reads it just then fails with this, before it has done anything.
 */
const HALF_WRITTEN = "failed to load checkpoint: EOF";
const TRIES = 4;

export const SILENT_PULUMI =
  "Check that the backend of the stack's state answers. `homeport doctor` shows which it is.";

/** Runs a short `pulumi` command, which may be beside an update of the same stack. */
export async function runPulumi(words: readonly string[], options: RunOptions): Promise<Output> {
  for (let tries = 1; ; tries++) {
    const result = await executeWithLimit(words, options);
    if (result.ok) return result.value;
    if (result.error.kind !== "exit") throw result.error;
    const { stderr } = result.error;
    if (!stderr.includes(HALF_WRITTEN) || tries === TRIES) throw failure(stderr);
  }
}

function executeWithLimit(words: readonly string[], options: RunOptions): Promise<Result<Output, CommandError>> {
  const command = words.slice(0, 2).filter((word) => !word.startsWith("-"));
  const deadline = {
    waitingFor: `\`pulumi ${command.join(" ")}\``,
    silence: MINUTE,
    announceAfter: 10 * SECOND,
    hint: SILENT_PULUMI,
    signal: options.signal,
  };
  // Only `signal` cancels it. A Ctrl-C in the terminal must not end a command that an undo has started.
  return withDeadline(deadline, async ({ signal }) => {
    const result = await execute(["pulumi", "--non-interactive", ...words], { ...options, signal, detached: true });
    signal.throwIfAborted();
    return result;
  });
}

function failure(stderr: string): HomeportError {
  return new HomeportError({
    ...(/no stack named/.test(stderr) && coded("pulumi-no-stack")),
    message: `Pulumi failed: ${stderr.trim().replace(/^error: /, "")}`,
    hint: stderr.includes(HALF_WRITTEN)
      ? "If Pulumi was killed, it may have left an empty file ending in .json.attrs in the state's folder. That holds no state: delete it."
      : undefined,
  });
}
