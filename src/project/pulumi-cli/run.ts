import { execute, type Output, type RunOptions } from "../../command/execute.ts";
import { HomeportError } from "../../core/problem.ts";

/**
 * In a folder, state has a file of attributes beside it, which a running update empties and writes again at every step.
 * A command that reads it just then fails with this, before it has done anything.
 */
const HALF_WRITTEN = "failed to load checkpoint: EOF";
const TRIES = 4;

/** Runs a short `pulumi` command, which may be beside an update of the same stack. */
export async function runPulumi(words: readonly string[], options: RunOptions): Promise<Output> {
  for (let tries = 1; ; tries++) {
    const result = await execute(["pulumi", "--non-interactive", ...words], options);
    if (result.ok) return result.value;
    if (result.error.kind !== "exit") throw result.error;
    const { stderr } = result.error;
    if (!stderr.includes(HALF_WRITTEN) || tries === TRIES) throw failure(stderr);
  }
}

function failure(stderr: string): HomeportError {
  return new HomeportError({
    message: `Pulumi failed: ${stderr.trim().replace(/^error: /, "")}`,
    hint: stderr.includes(HALF_WRITTEN)
      ? "If Pulumi was killed, it may have left an empty file ending in .json.attrs in the state's folder. That holds no state: delete it."
      : undefined,
  });
}
