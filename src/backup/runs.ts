// How the last backups, drills and checks went, as records on the engine, where `status` and the scheduler both see them.

import { maskedStart } from "../core/mask.ts";
import { messageOf } from "../core/problem.ts";
import { ofKind } from "../engine/locking/records.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { raiseAlarm } from "./alarms.ts";
import type { BackupContext } from "./steps.ts";

const LONGEST_ERROR = 1000;

export type Task = "backup" | "drill" | "check";

export interface Run {
  readonly task: Task;
  /** When it began. */
  readonly time: string;
  /** The backup that it made or tried out. Absent if it failed. */
  readonly id?: string;
  readonly error?: string;
  /** Why a backup that was made is no success. */
  readonly alarm?: string;
  /** The keys of the data that it left out, though the stack has not said that it may. */
  readonly unprotected?: readonly string[];
  /** The names of the volumes and host paths that it accounts for. A scheduler of an earlier release does not say. */
  readonly covered?: readonly string[];
  /** The part of the repository that a check was to read. Absent if it was all. */
  readonly part?: number;
}

type Recorder = Pick<BackupContext, "orchestrator" | "project" | "reporter" | "isUnattended">;

/** Takes the place of the task's last failure, and if it is a success, of its last success too. */
export async function recordRun(context: Recorder, run: Run): Promise<void> {
  const { orchestrator, project, isUnattended } = context;
  const { records } = orchestrator;
  const { task, id, error, alarm } = run;
  // First, since the run is not tried again once it is on record.
  if (isUnattended && error) await raiseAlarm(context, task, `The ${task} of ${project} failed: ${error}`);
  if (isUnattended && alarm)
    await raiseAlarm(context, task, `The backup ${id} of ${project} raises an alarm: ${alarm}`);
  const older = ofKind<Run>(await records.list(project), "run").filter(
    ({ data }) => data.task === task && (data.error !== undefined || error === undefined),
  );
  await records.add(project, "run", run);
  await records.remove(older.map(({ name }) => name));
}

/** As much of a text as a record takes. */
export function forRecord(text: string): string {
  return maskedStart(text, LONGEST_ERROR);
}

/** A run that is interrupted has not failed, and stays due. */
export async function recordingFailure<T>(
  context: BackupContext,
  run: Pick<Run, "task" | "part">,
  work: (time: string) => Promise<T>,
): Promise<T> {
  const time = new Date(await context.orchestrator.engine.now()).toISOString();
  try {
    return await work(time);
  } catch (failure) {
    const failed = { ...run, time, error: forRecord(messageOf(failure)) };
    if (!context.signal.aborted) await recordRun(context, failed).catch(() => {});
    throw failure;
  }
}

/** The last run of a task that did not fail. */
export async function lastSuccess(orchestrator: Orchestrator, project: string, task: Task): Promise<Run | undefined> {
  return (await runsOf(orchestrator, project, task)).find(({ error }) => error === undefined);
}

/** Whether the last run of a task has failed. */
export async function hasFailed(orchestrator: Orchestrator, project: string, task: Task): Promise<boolean> {
  return (await runsOf(orchestrator, project, task)).some(({ error }) => error !== undefined);
}

async function runsOf({ records }: Orchestrator, project: string, task: Task): Promise<Run[]> {
  return ofKind<Run>(await records.list(project), "run").flatMap(({ data }) => (data.task === task ? data : []));
}
