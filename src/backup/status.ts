// Whether a stack's backups are in order. It goes by the engine alone, so it needs no password.

import { unique } from "../core/data.ts";
import { ofKind } from "../engine/locking/records.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { Alarm } from "./alarms.ts";
import { candidatesOf } from "./candidates.ts";
import { runningData } from "./running-data.ts";
import type { Run } from "./runs.ts";
import type { TaskState } from "./schedule.ts";
import { scheduleState } from "./schedule.ts";
import type { BackupSetup } from "./setup.ts";

export interface BackupStatus {
  /** By the engine's clock. */
  readonly now: number;
  readonly backup: TaskState;
  /** Absent if none is scheduled and none has run. */
  readonly drill?: TaskState;
  /** Absent until one has run. */
  readonly check?: TaskState;
  /** The keys of the data that is in use, and that the last backup does not have. */
  readonly lacking: readonly string[];
  /** Those that the failure URL has yet to take. */
  readonly alarms: readonly Alarm[];
  readonly ok: boolean;
}

export async function backupStatus(
  orchestrator: Orchestrator,
  plan: BackupSetup["plan"],
  { isAtWork }: { readonly isAtWork: boolean },
): Promise<BackupStatus> {
  const records = await orchestrator.records.list(plan.project);
  const state = await scheduleState(orchestrator.engine, plan, records, { isAtWork });
  const { now, backup } = state;
  const ifAny = (task: TaskState): TaskState | undefined =>
    (task.lastSuccess ?? task.lastFailure ?? task.misdated ?? task.isOverdue) ? task : undefined;
  const drill = plan.backups.drill ? state.drill : ifAny(state.drill);
  const check = ifAny(state.check);
  const lacking = backup.lastSuccess ? await lackingIn(backup.lastSuccess, orchestrator, plan) : [];
  const alarms = ofKind<Alarm>(records, "alarm").map(({ data }) => data);
  const ok = ![backup, drill, check].some(isInTrouble) && lacking.length + alarms.length === 0;
  return { now, backup, drill, check, lacking, alarms, ok };
}

function isInTrouble(task: TaskState | undefined): boolean {
  return Boolean(task?.isOverdue || task?.lastFailure || task?.misdated || task?.lastSuccess?.alarm);
}

async function lackingIn(
  { covered, unprotected = [] }: Run,
  { engine, storage }: Orchestrator,
  plan: BackupSetup["plan"],
): Promise<string[]> {
  const [running, anonymous] = await Promise.all([runningData(engine, plan), storage.anonymous(plan.project)]);
  const candidates = candidatesOf({ plan, keepOut: [] }, anonymous);
  const lacking = running.flatMap(({ key, name }) => {
    const planned = candidates.find((candidate) => candidate.name === name);
    // A scheduler of the earlier release says only what it knew to be left out.
    const isLacking = covered ? !covered.includes(name) : unprotected.includes(planned?.key ?? key);
    return isLacking && planned?.omission !== "declined" ? (planned?.key ?? key) : [];
  });
  return unique(lacking);
}
