// The lock for a backup or a drill that no `homeport` command runs: one by the schedule, or one before plain Pulumi deploys.

import type { Notices } from "../core/notices.ts";
import { Journal } from "../engine/journal.ts";
import { ProjectLock, unfinishedError } from "../engine/lock.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { BackupJob } from "./job.ts";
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
}

export async function withBackupLock<T>(
  { orchestrator, reporter, signal, command, hasLock }: Caller,
  { plan: { project }, stack }: BackupJob,
  work: (context: BackupContext) => Promise<T>,
): Promise<T> {
  const { records, storage } = orchestrator;
  const lock = hasLock ? undefined : await ProjectLock.acquire(records, project, { command });
  const journal = new Journal<BackupStep>(records, project, lock ?? { assertHeld: async () => {} }, { command, stack });
  const undo = (): Promise<void> => journal.unwind((step) => undoBackupStep(orchestrator, project, step));
  try {
    const halfDone = (await journal.entries()).find(({ data }) => !isBackupStep(data.step));
    if (halfDone) throw unfinishedError(project, halfDone.data.command);
    // Unless a holder was killed, they are those of a command that is making its checks just now.
    if (lock?.takenFrom.length) await storage.removeScratch(project);
    await undo();
    const stop = AbortSignal.any(lock ? [signal, lock.lost] : [signal]);
    return await work({ orchestrator, project, reporter, journal, signal: stop }).catch(async (error) => {
      await undo();
      throw stop.aborted ? stop.reason : error;
    });
  } finally {
    await lock?.release();
  }
}
