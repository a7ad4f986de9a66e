import { setTimeout as sleep } from "node:timers/promises";
import type { Task } from "../../backup/runs.ts";
import type { BackupSetup } from "../../backup/setup.ts";
import { DAY, MINUTE } from "../../core/duration.ts";
import type { Notices } from "../../core/notices.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { isUnanswered, UnreachableEngineError } from "../../engine/docker/errors.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import { send } from "./notify.ts";
import { doWhatIsDue } from "./tasks.ts";

/** After a reboot, the stack's services are starting too. */
const HEAD_START = 15_000;
/** An engine that is busy or restarting is back sooner. */
const FAILED_LOOKS_BEFORE_ALARM = 10;

export interface Surroundings {
  /** Nothing, until a deploy has delivered it. A later deploy may replace it. */
  readSetup(): BackupSetup | undefined;
  connect(): Orchestrator;
  readonly reporter: Notices;
  readonly signal: AbortSignal;
}

/** Looks at the schedule each minute. It ends only by throwing: when the signal aborts, or when the engine's socket is dead. */
export async function followSchedule(surroundings: Surroundings): Promise<never> {
  const loop = new Loop(surroundings);
  for (let wait = HEAD_START; ; wait = await loop.look()) await sleep(wait, undefined, { signal: surroundings.signal });
}

class Loop {
  readonly #late = new Set<Task>();
  #failedLooks = 0;
  #toldAt: number | undefined;

  constructor(private readonly surroundings: Surroundings) {}

  /** Returns how long to wait for the next. */
  async look(): Promise<number> {
    const { readSetup, connect, reporter, signal } = this.surroundings;
    const setup = readSetup();
    if (!setup) {
      reporter.note("There is nothing to do until a deploy by homeport or Pulumi has finished.");
      return MINUTE;
    }
    try {
      await doWhatIsDue({ orchestrator: connect(), reporter, signal, late: this.#late }, setup);
      this.#failedLooks = 0;
    } catch (error) {
      if (signal.aborted || error instanceof UnreachableEngineError || !(error instanceof HomeportError)) throw error;
      reporter.note(`error: ${messageOf(error)}`);
      await this.#tellOfFailure(setup, error);
      // It may have a service paused, which must soon run again.
      if (isUnanswered(error)) return HEAD_START;
    }
    return MINUTE - (Date.now() % MINUTE);
  }

  /** An engine that is silent, or whose disk is full, can keep no alarm. So this one goes straight to the URL, once a day. */
  async #tellOfFailure(setup: BackupSetup, error: HomeportError): Promise<void> {
    const isTold = this.#toldAt !== undefined && Math.abs(Date.now() - this.#toldAt) < DAY;
    if (++this.#failedLooks < FAILED_LOOKS_BEFORE_ALARM || isTold) return;
    const message = `The scheduler of ${setup.plan.project} can make no backup: ${messageOf(error)}`;
    if (await send(setup, "failure", message, this.surroundings.reporter)) this.#toldAt = Date.now();
  }
}
