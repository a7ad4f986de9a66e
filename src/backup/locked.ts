// The lock for a backup or a drill that no `homeport` command runs: one by the schedule, or one before plain Pulumi deploys.

import type { Notices } from "../core/notices.ts";
import { unfinishedError } from "../engine/locking/lock.ts";
import { type UndoHandlers, withLock } from "../engine/locking/locked.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { BackupSetup } from "./setup.ts";
import type { BackupContext, BackupStep } from "./steps.ts";
import { isBackupStep, undoBackupStep } from "./steps.ts";

export interface Caller {
  readonly orchestrator: Orchestrator;
  readonly reporter: Notices;
  readonly signal: AbortSignal;
  /** What others are told holds the lock. */
  readonly command: string;
  /** The process that started this one holds the lock. */
  readonly hasLock?: boolean;
  readonly isUnattended?: boolean;
}

export function withBackupLock<T>(
  { orchestrator, reporter, signal, command, hasLock, isUnattended }: Caller,
  { plan: { project }, stack }: BackupSetup,
  work: (context: BackupContext) => Promise<T>,
): Promise<T> {
  const handlers: UndoHandlers<BackupStep> = {
    refusal: (entry) => (isBackupStep(entry.step) ? undefined : unfinishedError(project, entry.command)),
    undo: (step) => undoBackupStep(orchestrator, project, step),
  };
  const request = { project, stack, command, signal, notices: reporter, isInherited: hasLock };
  return withLock(orchestrator, request, handlers, (journal, stop) =>
    work({ orchestrator, project, reporter, journal, isUnattended, signal: stop }),
  );
}
