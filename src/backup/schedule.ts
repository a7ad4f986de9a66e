// What is due, and what is late, by the records of the last runs.

import { DAY, HOUR } from "../core/duration.ts";
import type { TimeZone } from "../core/schedule.ts";
import { nextTime } from "../core/schedule.ts";
import type { Engine } from "../engine/docker/engine.ts";
import type { EngineRecord } from "../engine/locking/records.ts";
import { ofKind } from "../engine/locking/records.ts";
import type { PlannedBackups } from "../stack/plan/plan.ts";
import { CLOCK_SLACK } from "./doubts.ts";
import type { Run, Task } from "./runs.ts";

/** How long after its time a run may take before it counts as overdue. */
const GRACE = HOUR;
/** While one is at work, as over a slow link. */
const GRACE_AT_WORK = DAY;
/** A little less than a week, so that it follows the backup of the same weekday. */
const BETWEEN_CHECKS = 6.5 * DAY;
const NEVER = Number.POSITIVE_INFINITY;

/** Written when a deploy has first opened a repository. */
export interface RepositoryRecord {
  readonly fingerprint: string;
  readonly since: string;
}

export interface TaskState {
  readonly lastSuccess?: Run;
  /** Only if no success has come since. */
  readonly lastFailure?: Run;
  /** A run that is dated in the future. It counts for nothing. */
  readonly misdated?: Run;
  /** The schedule has named a time since the last try. */
  readonly isDue: boolean;
  readonly isOverdue: boolean;
}

export interface ScheduleState extends Readonly<Record<Task, TaskState>> {
  /** By the engine's clock. */
  readonly now: number;
}

/** `records` are the project's. */
export async function scheduleState(
  engine: Engine,
  { project, backups }: { readonly project: string; readonly backups: PlannedBackups },
  records: readonly EngineRecord[],
  { isAtWork = false } = {},
): Promise<ScheduleState> {
  const { now, utcOffset } = await engine.clock();
  // If the record of the first deploy has been removed, the schedule is at least as old as the scheduler's container.
  const first =
    ofKind<RepositoryRecord>(records, "repository")[0]?.data.since ??
    (await engine.containersOf(project, backups.service))[0]?.Created;
  const runs = ofKind<Run>(records, "run").map(({ data }) => data);
  const times = { since: first ? Date.parse(first) : now, now, zone: backups.timeZone ?? utcOffset, isAtWork };
  return judgeSchedule(backups, runs, times);
}

interface Times {
  readonly since: number;
  readonly now: number;
  readonly zone: TimeZone;
  /** A backup, a drill or a check is running. */
  readonly isAtWork?: boolean;
}

export function judgeSchedule(
  { schedule, drill, check }: Pick<PlannedBackups, "schedule" | "drill" | "check">,
  runs: readonly Run[],
  { since, now, zone, isAtWork }: Times,
): ScheduleState {
  const isFuture = (time: number): boolean => time > now + CLOCK_SLACK;
  /** `next` gives the time for the run that follows one at some moment. */
  const stateOf = (task: Task, next: (moment: number) => number): TaskState => {
    const all = runs.filter((run) => run.task === task).sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
    const misdated = all.find(({ time }) => isFuture(Date.parse(time)));
    const own = all.filter(({ time }) => !isFuture(Date.parse(time)));
    const last = own.at(-1);
    const lastSuccess = own.findLast(({ error }) => error === undefined);
    // After the clock was put back, nothing tells how long it has been.
    const start = misdated || isFuture(since) ? 0 : since;
    const after = (run: Run | undefined): number => next(run ? Date.parse(run.time) : start);
    return {
      lastSuccess,
      lastFailure: last === lastSuccess ? undefined : last,
      misdated,
      isDue: after(last) <= now,
      isOverdue: after(lastSuccess) + (isAtWork ? GRACE_AT_WORK : GRACE) <= now,
    };
  };
  const backup = stateOf("backup", (moment) => nextTime(schedule, zone, moment));
  // Until there is a backup, a drill has nothing to try out, and a check nothing to read.
  const saved = backup.lastSuccess ? Date.parse(backup.lastSuccess.time) : undefined;
  const checks = stateOf("check", (moment) =>
    check !== false && saved && saved >= moment + BETWEEN_CHECKS ? saved : NEVER,
  );
  return {
    now,
    backup,
    drill: stateOf("drill", (moment) => (saved && drill ? nextTime(drill, zone, moment) : NEVER)),
    check: {
      ...checks,
      isDue: checks.isDue || (check !== false && isWorthRetrying(checks.lastFailure, backup.lastSuccess)),
    },
  };
}

/** A part that could not be read is tried again after the next good backup. Damage leaves none good, and is looked at each week. */
function isWorthRetrying(failure: Run | undefined, backup: Run | undefined): boolean {
  return failure?.part !== undefined && backup !== undefined && !backup.alarm && backup.time > failure.time;
}
