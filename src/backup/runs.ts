// How the last backups and drills went, as records on the engine, where `status` and the scheduler both see them.

import { maskedStart } from "../core/mask.ts";
import { messageOf } from "../core/problem.ts";
import type { TimeZone } from "../core/schedule.ts";
import { nextTime } from "../core/schedule.ts";
import { ofKind } from "../engine/locking/records.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { PlannedBackups } from "../stack/plan/plan.ts";
import type { LastBackup } from "./lost-data.ts";
import type { BackupContext } from "./steps.ts";

/** How long after its time a run may take before it counts as overdue. */
const GRACE = 60 * 60_000;
const LONGEST_ERROR = 1000;

export type Task = "backup" | "drill";

export interface Run extends LastBackup {
  readonly task: Task;
  /** When it began. */
  readonly time: string;
  /** The backup that it made or tried out. Absent if it failed. */
  readonly id?: string;
  readonly error?: string;
  /** The keys of the data that it left out, though the stack has not said that it may. */
  readonly unprotected?: readonly string[];
}

/** Written when a deploy has first opened a repository. */
export interface RepositoryRecord {
  readonly fingerprint: string;
  readonly since: string;
}

export interface TaskState {
  readonly lastSuccess?: Run;
  /** Only if no success has come since. */
  readonly lastFailure?: Run;
  /** The schedule has named a time since the last try. */
  readonly isDue: boolean;
  readonly isOverdue: boolean;
}

/** Takes the place of the task's last failure, and if it is a success, of its last success too. */
export async function recordRun(
  { orchestrator: { records }, project }: Pick<BackupContext, "orchestrator" | "project">,
  run: Run,
): Promise<void> {
  const older = ofKind<Run>(await records.list(project), "run").filter(
    ({ data }) => data.task === run.task && (data.error !== undefined || run.error === undefined),
  );
  await records.add(project, "run", run);
  await records.remove(older.map(({ name }) => name));
}

export function failedRun(task: Task, time: string, failure: unknown): Run {
  return { task, time, error: maskedStart(messageOf(failure), LONGEST_ERROR) };
}

/** A run that is interrupted has not failed, and stays due. */
export async function recordingFailure<T>(
  context: BackupContext,
  task: Task,
  work: (time: string) => Promise<T>,
): Promise<T> {
  const time = new Date(await context.orchestrator.engine.now()).toISOString();
  try {
    return await work(time);
  } catch (failure) {
    if (!context.signal.aborted) await recordRun(context, failedRun(task, time, failure)).catch(() => {});
    throw failure;
  }
}

export async function lastRuns({ records }: Orchestrator, project: string): Promise<Run[]> {
  return ofKind<Run>(await records.list(project), "run").map(({ data }) => data);
}

export interface ScheduleState {
  /** By the engine's clock. */
  readonly now: number;
  readonly backup: TaskState;
  readonly drill: TaskState;
}

export async function scheduleState(
  { engine, records }: Orchestrator,
  project: string,
  backups: PlannedBackups,
): Promise<ScheduleState> {
  const [all, clock] = await Promise.all([records.list(project), engine.clock()]);
  // If the record of the first deploy has been removed, the schedule is at least as old as the scheduler's container.
  const first =
    ofKind<RepositoryRecord>(all, "repository")[0]?.data.since ??
    (await engine.containersOf(project, backups.service))[0]?.Created;
  const since = first ? Date.parse(first) : clock.now;
  const runs = ofKind<Run>(all, "run").map(({ data }) => data);
  return judgeSchedule(backups, runs, { since, now: clock.now, zone: backups.timeZone ?? clock.utcOffset });
}

interface Times {
  readonly since: number;
  readonly now: number;
  readonly zone: TimeZone;
}

export function judgeSchedule(
  { schedule, drill }: Pick<PlannedBackups, "schedule" | "drill">,
  runs: readonly Run[],
  { since, now, zone }: Times,
): ScheduleState {
  const stateOf = (task: Task, cron: string | undefined): TaskState => {
    const own = runs.filter((run) => run.task === task).sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
    const last = own.at(-1);
    const lastSuccess = own.findLast(({ error }) => error === undefined);
    const after = (run: Run | undefined): number =>
      cron ? nextTime(cron, zone, run ? Date.parse(run.time) : since) : Number.POSITIVE_INFINITY;
    return {
      lastSuccess,
      lastFailure: last === lastSuccess ? undefined : last,
      isDue: after(last) <= now,
      isOverdue: after(lastSuccess) + GRACE <= now,
    };
  };
  const backup = stateOf("backup", schedule);
  // Until there is a backup, a drill has nothing to try out.
  return { now, backup, drill: stateOf("drill", backup.lastSuccess && drill) };
}
