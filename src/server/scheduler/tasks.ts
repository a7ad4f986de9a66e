import { backUpToRepository } from "../../backup/back-up.ts";
import { describeDrill, runDrill } from "../../backup/drill/drill.ts";
import type { Caller } from "../../backup/locked.ts";
import { withBackupLock } from "../../backup/locked.ts";
import type { Task } from "../../backup/runs.ts";
import { failedRun, lastRuns, recordRun, scheduleState } from "../../backup/runs.ts";
import type { BackupSetup } from "../../backup/setup.ts";
import type { BackupContext } from "../../backup/steps.ts";
import { isBackupStep } from "../../backup/steps.ts";
import { messageOf } from "../../core/problem.ts";
import type { JournalEntry } from "../../engine/locking/journal.ts";
import { activityOf, LockedError } from "../../engine/locking/lock.ts";
import { ofKind } from "../../engine/locking/records.ts";
import { isExternal } from "../../stack/plan/plan.ts";
import { notify } from "./notify.ts";

type Scheduler = Omit<Caller, "command">;

/** Does what the schedule has named a time for since it was last tried, however long ago that time was. */
export async function runDueTasks(scheduler: Scheduler, setup: BackupSetup): Promise<void> {
  const { orchestrator, reporter, signal } = scheduler;
  const { project, backups } = setup.plan;
  for (const task of ["backup", "drill"] as const) {
    const state = await scheduleState(orchestrator, project, backups);
    if (!state[task].isDue) continue;
    try {
      await withBackupLock({ ...scheduler, command: `homeport ${task} (scheduled)` }, setup, (context) =>
        TASKS[task](context, setup),
      );
    } catch (error) {
      signal.throwIfAborted();
      // It stays due, and is tried again in a minute.
      if (error instanceof LockedError) return reporter.note(`The ${task} waits: ${error.problems[0]?.message}`);
      await notify(setup, "failure", `The ${task} of ${project} failed: ${messageOf(error)}`, reporter);
      // It may have failed before it could note that down.
      await recordRun({ orchestrator, project }, failedRun(task, new Date(state.now).toISOString(), error));
    }
  }
}

/** A backup that was killed, here or on someone's laptop, may have left a service paused. */
export async function mendKilledBackup(scheduler: Scheduler, setup: BackupSetup): Promise<void> {
  const { records } = scheduler.orchestrator;
  const { project } = setup.plan;
  const entries = ofKind<JournalEntry<{ kind: string }>>(await records.list(project), "step").map(({ data }) => data);
  const command = entries[0]?.command;
  if (!command || !entries.every(({ step }) => isBackupStep(step)) || (await activityOf(records, project)).running)
    return;
  // Taking the lock undoes it.
  await withBackupLock({ ...scheduler, command }, setup, async () => {});
}

const TASKS: Readonly<Record<Task, (context: BackupContext, setup: BackupSetup) => Promise<void>>> = {
  async backup(context, setup) {
    const { orchestrator, project, reporter } = context;
    const leftOut = async (): Promise<readonly string[]> =>
      (await lastRuns(orchestrator, project)).find(({ task, id }) => task === "backup" && id)?.unprotected ?? [];
    const known = await leftOut();
    const deployed = Object.entries(setup.plan.volumes).flatMap(([key, { spec }]) => (isExternal(spec) ? [] : key));
    const { id, retentionFailure } = await backUpToRepository(context, setup, deployed);
    await notify(setup, "success", `Saved the backup ${id} of ${project}.`, reporter);
    if (retentionFailure) await notify(setup, "failure", `For ${project}, ${retentionFailure.message}`, reporter);
    // A folder that has grown past the limit must not drop out of the backups unnoticed.
    const dropped = (await leftOut()).filter((key) => !known.includes(key));
    if (dropped.length > 0) {
      await notify(
        setup,
        "failure",
        `The backup ${id} of ${project} lacks ${dropped.join(", ")}. \`homeport backups\` says why.`,
        reporter,
      );
    }
  },

  async drill(context, setup) {
    context.reporter.note(describeDrill(await runDrill(context, setup)));
  },
};
