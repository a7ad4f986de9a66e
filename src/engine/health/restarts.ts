// What the engine remembers of a container's earlier runs. A start wipes its state, but its events stay for a while.

import type * as parse from "../../command/parsers/docker.ts";
import { count } from "../../core/names.ts";
import type { Engine } from "../docker/engine.ts";

/** A run that lasted this long is not part of a loop. */
const LONG_RUN = 5 * 60_000;
const LONGEST_ASSUMED_RUN = 30_000;
const SHORTEST_RECOVERY = 2000;

export interface LastRun {
  readonly exitCode: number;
  readonly wasOutOfMemory: boolean;
  /** In milliseconds. */
  readonly duration?: number;
}

/** How the run before the present one ended, if that is still known. */
export async function lastRunOf(engine: Engine, { Id, Created, State }: parse.Container): Promise<LastRun | undefined> {
  const events = await engine.docker.containerEvents(Id, { since: Created, until: State.StartedAt }).catch(() => []);
  const death = events.findLast(({ Action }) => Action === "die");
  const start = events.findLast(({ Action, timeNano }) => Action === "start" && timeNano < (death?.timeNano ?? 0));
  return (
    death && {
      exitCode: Number(death.Actor.Attributes.exitCode),
      wasOutOfMemory: events.some(({ Action }) => Action === "oom"),
      duration: start && (death.timeNano - start.timeNano) / 1e6,
    }
  );
}

/** The state of a container that keeps dying. It has recovered once it has run twice as long as it did the last time. */
export async function describeCrashLoop(engine: Engine, container: parse.Container): Promise<string | undefined> {
  const { RestartCount, State } = container;
  const describe = (exitCode: number | undefined): string =>
    `restarting (${count(RestartCount, "time")}${exitCode === undefined ? "" : `, last exit ${exitCode}`})`;
  if (State.Status === "restarting") return describe(State.ExitCode);
  if (State.Status !== "running" || RestartCount === 0) return undefined;

  const uptime = (await engine.now()) - Date.parse(State.StartedAt);
  // A start in the future was before the clock was put back.
  if (Math.abs(uptime) > 2 * LONG_RUN) return undefined;
  const { exitCode, duration = assumedRun(container) } = (await lastRunOf(engine, container)) ?? {};
  return duration < LONG_RUN && uptime < Math.max(2 * duration, SHORTEST_RECOVERY) ? describe(exitCode) : undefined;
}

/** A busy engine forgets its events within seconds. The container's own dates still give the average of its runs. */
function assumedRun({ Created, RestartCount, State }: parse.Container): number {
  const average = (Date.parse(State.FinishedAt) - Date.parse(Created)) / RestartCount;
  return average > 0 ? Math.min(average, LONGEST_ASSUMED_RUN) : LONGEST_ASSUMED_RUN;
}
