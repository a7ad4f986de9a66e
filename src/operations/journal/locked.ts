// The sequence that every operation shares: lock, put right what a killed one left, change, and undo on failure.

import { isBackupStep } from "../../backup/steps.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { Journal } from "../../engine/journal.ts";
import { activityOf, LockedError, ProjectLock } from "../../engine/lock.ts";
import type { StackContext } from "../context/context.ts";
import { finishCommitted, releaseOldState } from "./commit.ts";
import { Operation } from "./operation.ts";
import type { Step } from "./steps.ts";
import { undoAll } from "./undo.ts";

interface LockRequest {
  readonly project: string;
  /** As the user typed it, such as `homeport restore`. */
  readonly command: string;
  /** Whether it takes Pulumi's own lock too. */
  readonly runsPulumi: boolean;
  /** Takes the lock even from a holder that seems alive. */
  readonly force?: boolean;
  /** Forgets what a killed operation left, and neither finishes nor undoes it. */
  readonly abandon?: boolean;
}

export function runLocked<T>(
  context: StackContext,
  { project, command, runsPulumi, force, abandon }: LockRequest,
  work: (operation: Operation) => Promise<T>,
): Promise<T> {
  const { stack, orchestrator, reporter } = context;
  return reporter.interruptible(async (interrupts) => {
    const purpose = { command, pulumiStack: runsPulumi ? stack.label : undefined };
    const lock = await ProjectLock.acquire(orchestrator.records, project, purpose, { force });
    const journal = new Journal<Step>(orchestrator.records, project, lock, { command, stack: stack.label });
    const stop = AbortSignal.any([interrupts.stop, lock.lost]);
    const operation = new Operation(context, project, journal, { ...interrupts, stop });
    // Stopping an undo halfway would help nobody.
    const cleanUp = new Operation(context, project, journal, { stop: lock.lost, force: lock.lost });
    try {
      await clearAwayAfterKill(cleanUp, lock);
      if (lock.unfinished) await (abandon ? journal.clear() : recover(cleanUp, lock.unfinished));
      return await work(operation).catch(async (error) => {
        lock.lost.throwIfAborted();
        throw await undoAfter(cleanUp, stop.aborted ? stop.reason : error);
      });
    } finally {
      await lock.release();
    }
  });
}

/** Call this before an operation's checks, which would otherwise look at a project that is half changed. */
export async function recoverIfInterrupted(context: StackContext, project: string): Promise<void> {
  const { running, unfinished, abandoned } = await activityOf(context.orchestrator.records, project);
  if (running) throw new LockedError(project, running);
  if (unfinished === undefined && abandoned.length === 0) return;
  const command = unfinished ?? abandoned[0]?.data.command ?? "";
  await runLocked(context, { project, command, runsPulumi: true }, async () => {});
}

async function clearAwayAfterKill(
  { stack, orchestrator, pulumi, project }: Operation,
  lock: ProjectLock,
): Promise<void> {
  // A command that was killed during its checks left no lock to tell of that.
  await orchestrator.storage.removeScratch(project);
  // A backend may refuse when there is nothing to cancel.
  if (lock.takenFrom.some(({ pulumiStack }) => pulumiStack === stack.label)) await pulumi.cancel().catch(() => {});
}

async function recover(operation: Operation, command: string): Promise<void> {
  const { journal, reporter, stack } = operation;
  const entries = (await journal.entries()).map(({ data }) => data);
  const foreign = entries.find((entry) => entry.stack !== stack.label && !isBackupStep(entry.step));
  if (foreign) {
    throw new HomeportError({
      message: `\`${command}\` of the Pulumi stack ${foreign.stack} was interrupted while it was changing ${operation.project}`,
      hint: "Run `homeport unlock` for that stack, which finishes or undoes it.",
    });
  }
  const last = entries.at(-1)?.step;
  if (last?.kind === "commit") {
    reporter.note(
      `\`${command}\` was interrupted after its services had become healthy on the new data. Finishing it…`,
    );
    return finishCommitted(operation, last);
  }
  reporter.note(`\`${command}\` was interrupted. Undoing it…`);
  try {
    const failures = await undoAll(operation, { isAfterKill: true });
    for (const failure of failures) reporter.warn(failure);
    reporter.note(`\`${command}\` is undone.`);
  } catch (error) {
    throw new HomeportError({ message: `\`${command}\` could not be undone: ${messageOf(error)}`, hint: WAYS_ON });
  }
}

const WAYS_ON = `Mend that, and run \`homeport unlock\` to carry on. \`homeport status\` lists the copies that hold the old data.
\`homeport unlock --no-undo\` gives up, and leaves everything as it is now.`;

/** Undoes what has been noted down, and returns the error that tells of the failure and of that. */
async function undoAfter(operation: Operation, failure: unknown): Promise<unknown> {
  const withOutcome = (outcome: string, hint?: string): HomeportError =>
    new HomeportError({ message: `${messageOf(failure)}\n${outcome}`, hint });
  const steps = await operation.journal.entries().catch(() => undefined);
  if (steps?.length === 0) return failure;
  if (steps === undefined) {
    return withOutcome("The engine does not answer. If anything was left half done, the next command puts it right.");
  }
  if (steps.at(-1)?.data.step.kind === "commit") {
    await releaseOldState(operation);
    await operation.journal.clear();
    return withOutcome(
      "The new data is in place, and its services are healthy. `homeport up` deploys the rest of the stack.",
    );
  }
  operation.reporter.note("Undoing…");
  try {
    // The signal that stopped the work may also hit the first of the programs that undo it.
    const failures = await undoAll(operation).catch(() => undoAll(operation));
    if (failures.length > 0)
      return withOutcome(`The data is as it was, but not all is running again:\n${failures.join("\n")}`);
    return withOutcome("Everything is as it was: what ran before runs again, on the data that it had.");
  } catch (error) {
    return withOutcome(`It could not be undone: ${messageOf(error)}`, WAYS_ON);
  }
}
