import { setTimeout as sleep } from "node:timers/promises";
import type { Task } from "../../backup/runs.ts";
import type { BackupSetup } from "../../backup/setup.ts";
import { MINUTE } from "../../core/duration.ts";
import type { Notices } from "../../core/notices.ts";
import { messageOf } from "../../core/problem.ts";
import { isUnanswered } from "../../engine/docker/errors.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import { doWhatIsDue } from "./tasks.ts";

/** After a reboot, the stack's services are starting too. */
const HEAD_START = 15_000;

export interface Surroundings {
  /** Nothing, until a deploy has delivered it. A later deploy may replace it. */
  readSetup(): BackupSetup | undefined;
  connect(): Orchestrator;
  readonly reporter: Notices;
  readonly signal: AbortSignal;
}

/** Looks at the schedule each minute. It ends only by throwing: when the signal aborts, or when a look fails. */
export async function followSchedule(surroundings: Surroundings): Promise<never> {
  const { signal } = surroundings;
  const late = new Set<Task>();
  for (let wait = HEAD_START; ; wait = await tryTick(surroundings, late)) await sleep(wait, undefined, { signal });
}

/** Returns how long to wait for the next. It outlasts a silent engine, so that it can soon resume a service that it has paused. */
async function tryTick(surroundings: Surroundings, late: Set<Task>): Promise<number> {
  try {
    await tick(surroundings, late);
    return MINUTE - (Date.now() % MINUTE);
  } catch (error) {
    if (!isUnanswered(error)) throw error;
    surroundings.reporter.note(`error: ${messageOf(error)}`);
    return HEAD_START;
  }
}

async function tick({ readSetup, connect, reporter, signal }: Surroundings, late: Set<Task>): Promise<void> {
  const setup = readSetup();
  if (!setup) return reporter.note("There is nothing to do until a deploy by homeport or Pulumi has finished.");
  await doWhatIsDue({ orchestrator: connect(), reporter, signal, late }, setup);
}
