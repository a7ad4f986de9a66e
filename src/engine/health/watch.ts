import { setTimeout as sleep } from "node:timers/promises";
import type { Container } from "../../command/parsers/docker.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Engine } from "../docker/engine.ts";

/** About what one probe costs the engine, which must also start the containers. */
const PROBE_COST = 45;
const WATCH_INTERVAL = 500;

/** The watches that share the engine's time. */
let underWay = 0;

/** Quick at first if few are waiting, and then a fifth of the time that has passed. */
export function backOff(started: number, longest = 2000): number {
  return Math.min(longest, Math.max(100, underWay * PROBE_COST, (Date.now() - started) / 5));
}

/** Watches one container for the end of its process. Restarts beyond the count in `container` are crashes. */
export class Watch {
  private constructor(
    readonly engine: Engine,
    readonly name: string,
    readonly container: Container,
    readonly signal: AbortSignal,
  ) {}

  /** All that the watch is still waiting for ends when `work` does. */
  static async during<T>(
    { engine, name, container }: Pick<Watch, "engine" | "name" | "container">,
    signal: AbortSignal | undefined,
    work: (watch: Watch) => Promise<T>,
  ): Promise<T> {
    const finished = new AbortController();
    underWay++;
    try {
      return await work(new Watch(engine, name, container, AbortSignal.any([finished.signal, signal ?? []].flat())));
    } finally {
      underWay--;
      finished.abort();
      // Whatever a watch that was cut short concluded, it is not so.
      signal?.throwIfAborted();
    }
  }

  async current(): Promise<Container> {
    const [now] = await this.engine.containers([this.container.Id]);
    if (now) return now;
    throw new HomeportError({ message: `the container of ${this.name} was removed while it was starting` });
  }

  /** The container, if its process has ended. */
  async ended(): Promise<Container | undefined> {
    const now = await this.current();
    return now.State.Status !== "running" || now.RestartCount > this.container.RestartCount ? now : undefined;
  }

  /** The container, if its process ends before `waiting` does. */
  endedBefore(waiting: Promise<unknown>): Promise<Container | undefined> {
    // A last look, because a check may have been answered by a process that has since died.
    return Promise.race([this.untilEnded(undefined, WATCH_INTERVAL), waiting.then(() => this.ended())]);
  }

  async untilEnded(counts = (_: Container): boolean => true, interval?: number): Promise<Container | undefined> {
    for (const started = Date.now(); ; ) {
      await this.pause(interval ?? backOff(started, WATCH_INTERVAL));
      const ended = this.signal.aborted ? undefined : await this.ended();
      if (this.signal.aborted || (ended && counts(ended))) return ended;
    }
  }

  async pause(milliseconds: number): Promise<undefined> {
    await sleep(Math.max(0, milliseconds), undefined, { signal: this.signal }).catch(() => {});
    return undefined;
  }
}
