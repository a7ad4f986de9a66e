// Tells an engine that has fallen silent from a call that takes long. While calls wait and none is answered, it pings the engine.

import { announceWait, type Deadline, type Wait, withDeadline } from "../../core/deadline.ts";
import { SECOND } from "../../core/duration.ts";
import { Cancelled } from "../../core/problem.ts";
import { SilentEngineError } from "./errors.ts";

const PING_AFTER = 2 * SECOND;
const ANNOUNCE_AFTER = 5 * SECOND;
const GIVE_UP_AFTER = 30 * SECOND;
/** After `stopWaiting`, and for an engine that has not answered since it was last given up. */
const GIVE_UP_SOON = 4 * SECOND;
/** For this long afterwards calls fail at once, so that a command's clean-up does not wait all over again. */
const VERDICT_STANDS = 20 * SECOND;

export interface CallDeadline extends Deadline {
  /** It may be cut short at any moment, and leaves nothing to undo. */
  readonly isSafeToCancel?: boolean;
}

export class Watchdog {
  readonly #calls = new Map<AbortController, CallDeadline>();
  #timer: NodeJS.Timeout | undefined;
  #ping: AbortController | undefined;
  /** How long calls have waited since the last answer. */
  #quiet = 0;
  #patience = GIVE_UP_AFTER;
  #verdict: { readonly error: SilentEngineError; readonly until: number } | undefined;

  constructor(
    private readonly url: string,
    private readonly ping: (wait: Wait) => Promise<void>,
  ) {}

  /** Runs a call until its own deadline, or until the engine is given up. */
  async run<T>(deadline: CallDeadline, call: (wait: Wait) => Promise<T>): Promise<T> {
    if (this.#verdict && Date.now() < this.#verdict.until) throw this.#verdict.error;
    const own = new AbortController();
    const signal = deadline.signal ? AbortSignal.any([own.signal, deadline.signal]) : own.signal;
    this.#calls.set(own, deadline);
    this.#timer ??= setInterval(() => this.#tick(), SECOND);
    try {
      const answer = await withDeadline({ ...deadline, signal, isExplained: () => this.#isAnnounced }, call);
      this.#noteAnswer();
      return answer;
    } finally {
      this.#calls.delete(own);
      if (this.#calls.size === 0) this.#rest();
    }
  }

  /** For when the user has asked to stop. It cancels what is safe to cancel. If the engine is silent now, it is given up in a moment. */
  stopWaiting(): void {
    this.#patience = GIVE_UP_SOON;
    for (const [call, { isSafeToCancel, waitingFor }] of this.#calls) {
      if (isSafeToCancel) call.abort(new Cancelled({ message: `stopped waiting for ${waitingFor}` }));
    }
  }

  get #isAnnounced(): boolean {
    return this.#quiet >= ANNOUNCE_AFTER;
  }

  #tick(): void {
    this.#quiet += SECOND;
    if (this.#quiet === ANNOUNCE_AFTER) announceWait(`Waiting for ${describeEngine(this.url)}, which does not answer…`);
    if (this.#ping && this.#quiet >= this.#patience) this.#giveUp();
    else if (!this.#ping && this.#quiet >= PING_AFTER) void this.#sendPing();
  }

  /** A refusal is an answer too. The calls will meet the same, and put it into words. */
  async #sendPing(): Promise<void> {
    const ping = new AbortController();
    this.#ping = ping;
    await this.ping({ signal: ping.signal, progressed() {} }).catch(() => {});
    if (ping.signal.aborted) return;
    this.#ping = undefined;
    this.#noteAnswer();
  }

  #noteAnswer(): void {
    if (this.#isAnnounced) announceWait("The engine answers again.");
    this.#quiet = 0;
    this.#patience = GIVE_UP_AFTER;
  }

  #giveUp(): void {
    const error = new SilentEngineError(describeEngine(this.url), this.#quiet);
    this.#verdict = { error, until: Date.now() + VERDICT_STANDS };
    this.#quiet = 0;
    this.#patience = GIVE_UP_SOON;
    for (const call of this.#calls.keys()) call.abort(error);
  }

  #rest(): void {
    clearInterval(this.#timer);
    this.#ping?.abort();
    this.#timer = undefined;
    this.#ping = undefined;
  }
}

function describeEngine(url: string): string {
  return url ? `the Docker engine at ${url}` : "the Docker engine";
}
