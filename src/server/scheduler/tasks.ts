import { raiseAlarm } from "../../backup/alarms.ts";
import { backUpToRepository } from "../../backup/back-up.ts";
import { checkRepository, nextPart } from "../../backup/check.ts";
import { describeDrill, runDrill } from "../../backup/drill/drill.ts";
import type { Caller } from "../../backup/locked.ts";
import { withBackupLock } from "../../backup/locked.ts";
import type { Task } from "../../backup/runs.ts";
import { forRecord, recordRun } from "../../backup/runs.ts";
import type { ScheduleState, TaskState } from "../../backup/schedule.ts";
import { scheduleState } from "../../backup/schedule.ts";
import type { BackupSetup } from "../../backup/setup.ts";
import type { BackupContext } from "../../backup/steps.ts";
import { isBackupStep } from "../../backup/steps.ts";
import { messageOf } from "../../core/problem.ts";
import type { JournalEntry } from "../../engine/locking/journal.ts";
import { activityIn, LockedError } from "../../engine/locking/lock.ts";
import type { EngineRecord } from "../../engine/locking/records.ts";
import { ofKind } from "../../engine/locking/records.ts";
import { removeOldScratch } from "../../engine/volumes/scratch.ts";
import { isExternal } from "../../stack/plan/plan.ts";
import { sendAlarms, sendSuccess } from "./notify.ts";

const SCHEDULED = " (scheduled)";

export interface Scheduler extends Omit<Caller, "command"> {
  /** The tasks that wait for the lock, and of which the user has been told that. */
  readonly late: Set<Task>;
}

/** One look at the schedule. Most find nothing to do, so they ask the engine as little as they can. */
export async function doWhatIsDue(scheduler: Scheduler, setup: BackupSetup): Promise<void> {
  const { orchestrator, reporter } = scheduler;
  const listRecords = () => orchestrator.records.list(setup.plan.project);
  let records = await listRecords();
  if (await mendKilledRun(scheduler, setup, records)) records = await listRecords();
  await sendAlarms(orchestrator, setup, records, reporter);
  let state = await scheduleState(orchestrator.engine, setup.plan, records);
  for (const task of ["backup", "check", "drill"] as const) {
    if (!state[task].isDue) continue;
    await runTask(scheduler, setup, task, state);
    records = await listRecords();
    await sendAlarms(orchestrator, setup, records, reporter);
    state = await scheduleState(orchestrator.engine, setup.plan, records);
  }
}

/** A backup that was killed, here or on someone's laptop, may have left a service paused. Returns whether there was one. */
async function mendKilledRun(
  scheduler: Scheduler,
  setup: BackupSetup,
  records: readonly EngineRecord[],
): Promise<boolean> {
  const { project } = setup.plan;
  const { running, unfinished, killed } = await activityIn(scheduler.orchestrator.records, records);
  const steps = ofKind<JournalEntry<{ kind: string }>>(records, "step").map(({ data }) => data.step);
  const wasScheduled = killed?.command.endsWith(SCHEDULED);
  const command = unfinished ?? (wasScheduled ? killed?.command : undefined);
  if (!command || running || !steps.every(isBackupStep)) return false;
  // One that is killed every time, as for lack of memory, would otherwise never be heard of.
  if (wasScheduled) {
    const message = `\`${killed?.command}\` of ${project} was killed before it ended. It is tried again.`;
    await raiseAlarm({ ...scheduler, project }, "killed", message);
  }
  // Taking the lock undoes it.
  await withBackupLock({ ...scheduler, command }, setup, async () => {}).catch((error) => {
    if (!(error instanceof LockedError)) throw error;
  });
  return true;
}

async function runTask(scheduler: Scheduler, setup: BackupSetup, task: Task, state: ScheduleState): Promise<void> {
  const { orchestrator, signal, late } = scheduler;
  const { project } = setup.plan;
  const caller = { ...scheduler, command: `homeport ${task}${SCHEDULED}`, isUnattended: true };
  try {
    await withBackupLock(caller, setup, (context) => TASKS[task](context, setup, state[task]));
  } catch (error) {
    signal.throwIfAborted();
    if (error instanceof LockedError) return waitForLock(scheduler, project, task, state[task], error);
    // It may have failed before it could note that down.
    const after = await scheduleState(orchestrator.engine, setup.plan, await orchestrator.records.list(project));
    const part = task === "check" ? nextPart(state.check) : undefined;
    const run = { task, part, time: new Date(state.now).toISOString(), error: forRecord(messageOf(error)) };
    if (after[task].lastFailure?.time === state[task].lastFailure?.time) await recordRun({ ...caller, project }, run);
  }
  late.delete(task);
}

/** The task stays due, and is tried again in a minute. */
async function waitForLock(
  scheduler: Scheduler,
  project: string,
  task: Task,
  { isOverdue }: TaskState,
  error: LockedError,
): Promise<void> {
  const { reporter, late } = scheduler;
  const reason = error.problems[0]?.message;
  if (!isOverdue || late.has(task)) return reporter.note(`The ${task} waits: ${reason}`);
  await raiseAlarm({ ...scheduler, project }, task, `The ${task} of ${project} is overdue, because ${reason}`);
  late.add(task);
}

const TASKS: Readonly<Record<Task, (context: BackupContext, setup: BackupSetup, state: TaskState) => Promise<void>>> = {
  async backup(context, setup) {
    await removeOldScratch(context.orchestrator.engine, context.project);
    const deployed = Object.entries(setup.plan.volumes).flatMap(([key, { spec }]) => (isExternal(spec) ? [] : key));
    const { id, alarms } = await backUpToRepository(context, setup, { deployed });
    if (alarms.length === 0)
      await sendSuccess(setup, `Saved the backup ${id} of ${context.project}.`, context.reporter);
  },

  async check(context, setup, state) {
    await checkRepository(context, setup, nextPart(state));
    context.reporter.note("The check found no damage.");
  },

  async drill(context, setup) {
    context.reporter.note(describeDrill(await runDrill(context, setup)));
  },
};
