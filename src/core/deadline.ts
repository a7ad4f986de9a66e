// Every wait has an end, and says what it waits for. Progress earns more time, and silence does not.

import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { coded } from "./codes.ts";
import { formatDuration, SECOND } from "./duration.ts";
import { HomeportError } from "./problem.ts";

/** How long work that was told to stop may take to do so. */
const WIND_DOWN = 5 * SECOND;

export interface Deadline {
  /** It follows "waiting for", as in "the engine to stop app". */
  readonly waitingFor: string;
  /** How many milliseconds may pass with no progress. */
  readonly silence: number;
  /** After this much silence, the user is told what is being waited for. By default they are not. */
  readonly announceAfter?: number;
  /** Whether the user has been told the cause of the silence already. */
  readonly isExplained?: () => boolean;
  /** What to do, once the wait has been given up. */
  readonly hint?: string;
  /** Ends the wait early, with the signal's reason. */
  readonly signal?: AbortSignal;
}

/** What is handed to work that has a deadline. */
export interface Wait {
  /** The work must end when this aborts. */
  readonly signal: AbortSignal;
  /** Starts the time anew. */
  progressed(): void;
}

export class StalledError extends HomeportError {
  constructor({ waitingFor, silence, hint }: Deadline) {
    super({
      ...coded("stalled", { waitingFor }),
      message: `gave up waiting for ${waitingFor}, after ${formatDuration(silence)} with no progress`,
      hint,
    });
  }
}

/** Runs `work` for as long as it makes progress. */
export async function withDeadline<T>(deadline: Deadline, work: (wait: Wait) => Promise<T>): Promise<T> {
  const { waitingFor, silence, announceAfter, isExplained, signal } = deadline;
  signal?.throwIfAborted();
  const ended = new AbortController();
  // One wait may be for a request to each of many containers, and Node would print a warning from the eleventh on.
  setMaxListeners(0, ended.signal);
  const cancel = (): void => ended.abort(signal?.reason);
  signal?.addEventListener("abort", cancel);

  // Ticks are counted, and not the time of day, so that a laptop's sleep is not taken for silence.
  const tick = Math.min(SECOND, silence);
  let quiet = 0;
  let untilAnnouncement = announceAfter;
  const timer = setInterval(() => {
    quiet += tick;
    if (quiet >= silence) ended.abort(new StalledError(deadline));
    else if (untilAnnouncement !== undefined && quiet >= untilAnnouncement && !isExplained?.()) {
      untilAnnouncement = undefined;
      announceWait(`Waiting for ${waitingFor}. That ends after ${formatDuration(silence)} with no progress.`);
    }
  }, tick);
  const progressed = (): void => {
    quiet = 0;
  };

  try {
    return await unlessAbandoned(work({ signal: ended.signal, progressed }), ended.signal);
  } catch (error) {
    throw ended.signal.aborted ? ended.signal.reason : error;
  } finally {
    clearInterval(timer);
    signal?.removeEventListener("abort", cancel);
  }
}

/** Work that was told to stop gets a moment for that, so that it does not race with what follows. */
function unlessAbandoned<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    work.then(resolve, reject);
    signal.addEventListener("abort", () => sleep(WIND_DOWN, undefined, { ref: false }).then(reject));
  });
}

const listeners = new Set<(text: string) => void>();

/** Tells the user of a wait that is longer than they would expect. */
export function announceWait(text: string): void {
  for (const listener of listeners) listener(text);
}

/** Each program says once where such words go. Returns the function that removes the listener. */
export function onLongWait(listener: (text: string) => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}
