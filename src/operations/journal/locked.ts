// The lock as a `homeport` command takes it: signals stop the work, and every kind of step can be undone.

import { isBackupStep } from "../../backup/steps.ts";
import { HomeportError } from "../../core/problem.ts";
import { activityOf, LockedError } from "../../engine/locking/lock.ts";
import { type LockRequest, type UndoHandlers, type Undoing, withLock } from "../../engine/locking/locked.ts";
import type { StackContext } from "../context/context.ts";
import { finishCommitted } from "./commit.ts";
import { Operation } from "./operation.ts";
import type { CommitStep, Step } from "./steps.ts";
import { undoStep } from "./undo.ts";

interface CommandRequest extends Pick<LockRequest, "project" | "command" | "force" | "abandon"> {
  /** Whether it takes Pulumi's own lock too. */
  readonly runsPulumi: boolean;
}

export function runLocked<T>(
  context: StackContext,
  { runsPulumi, ...request }: CommandRequest,
  work: (operation: Operation) => Promise<T>,
): Promise<T> {
  const { stack, orchestrator, reporter } = context;
  const { project } = request;
  let isUndoing = false;
  const handlers = undoHandlers(context, project, () => (isUndoing = true));
  const purpose = { ...request, stack: stack.label, pulumiStack: runsPulumi ? stack.label : undefined };
  return reporter.interruptible(
    ({ stop: signal, force }) =>
      withLock(orchestrator, { ...purpose, signal, notices: reporter }, handlers, async (journal, stop) => {
        isUndoing = false;
        // A command that was killed during its checks left no lock to tell of that, and one that was given up left no journal.
        await Promise.all([orchestrator.storage.removeScratch(project), orchestrator.storage.release(project)]);
        return work(new Operation(context, project, journal, { stop, force }));
      }),
    () => isUndoing,
  );
}

/** Call this before an operation's checks, which would otherwise look at a project that is half changed. */
export async function recoverIfInterrupted(context: StackContext, project: string): Promise<void> {
  const { running, unfinished, killed } = await activityOf(context.orchestrator.records, project);
  if (running) throw new LockedError(project, running);
  const command = unfinished ?? killed?.command;
  if (command !== undefined) await runLocked(context, { project, command, runsPulumi: true }, async () => {});
}

function undoHandlers(context: StackContext, project: string, onUndo: () => void): UndoHandlers<Step> {
  const { stack, pulumi } = context;
  const operationFor = ({ journal, lost }: Undoing<Step>): Operation => {
    onUndo();
    return new Operation(context, project, journal, { stop: lost, force: lost });
  };
  return {
    refusal(entry) {
      if (entry.stack === stack.label || isBackupStep(entry.step)) return undefined;
      return new HomeportError({
        message: `\`${entry.command}\` of the Pulumi stack ${entry.stack} was interrupted while it was changing ${project}`,
        hint: "Run `homeport unlock` for that stack, which finishes or undoes it.",
      });
    },
    undo: (step, undoing) => undoStep(operationFor(undoing), step, undoing),
    finish: (commit, undoing) => finishCommitted(operationFor(undoing), commit as CommitStep, undoing),
    async clearPulumiLock(label) {
      // A backend may refuse when there is nothing to cancel.
      if (label === stack.label) await pulumi.cancel().catch(() => {});
    },
  };
}
