// A copy or a load may print nothing for hours. It still makes progress while its processes work, or while it waits for the
// other end of its pipe, which has a deadline of its own.
// The engine lets a command run on when its client has gone. So one that is given up is ended in its container.

import { randomUUID } from "node:crypto";
import { Duplex, Readable } from "node:stream";
import { ExitError } from "../../command/errors.ts";
import { digest } from "../../core/data.ts";
import type { Wait } from "../../core/deadline.ts";
import { SECOND } from "../../core/duration.ts";
import type { DockerApi, Driver, Streams, Task, Work } from "./api.ts";

const LOOK_EVERY = 20 * SECOND;
/** Less than this is what a program does while it waits: renewing a lock, or collecting its garbage. */
const LEAST_WORK: Work = { milliseconds: 5 * SECOND, bytes: 1024 * 1024 };
/** Tells a command's processes from the others in its container. */
const MARK = "HOMEPORT_TASK";

type Measure = () => Promise<Work>;

/** The same driver, with tasks that report such progress and do not outlive their wait. `api` has the calls with their limits. */
export function watchingTasks(driver: Driver<DockerApi>, api: () => DockerApi): Driver<DockerApi> {
  return {
    ...driver,
    async exec(wait, container, settings, task) {
      const id = task.isExclusive ? digest([container, settings.command]) : randomUUID();
      const mark = `${MARK}=${id}`;
      // The image may have no shell, or the engine may be silent. Neither is the error to report.
      const end = (): Promise<unknown> => Promise.allSettled([api().endCommand(container, mark)]);
      const measure = (): Promise<Work> => api().workDone(container, task.workOf === "command" ? mark : undefined);

      if (task.isExclusive) await end();
      wait.signal.throwIfAborted();
      const running = driver.exec(wait, container, { ...settings, env: { ...settings.env, [MARK]: id } }, task);
      try {
        return await watch(running, wait, task, task.workOf && measure);
      } catch (error) {
        if (!(error instanceof ExitError)) await end();
        throw error;
      }
    },
    run(wait, settings, task: Task) {
      const { name } = settings;
      const measure = task.workOf && name ? () => api().workDone(name) : undefined;
      return watch(driver.run(wait, settings, task), wait, task, measure);
    },
  };
}

function watch<T>(running: Promise<T>, wait: Wait, streams: Streams, measure: Measure | undefined): Promise<T> {
  let last: Work = { milliseconds: 0, bytes: 0 };
  const hasWorked = async (): Promise<boolean> => {
    // An image may have no shell to look with. Then only what the command prints counts.
    const now = await measure?.().catch(() => undefined);
    if (!now) return false;
    // The sums fall when a process ends, which is progress too.
    const hasMoved = (key: keyof Work): boolean => Math.abs(now[key] - last[key]) >= LEAST_WORK[key];
    if (!hasMoved("milliseconds") && !hasMoved("bytes")) return false;
    last = now;
    return true;
  };
  const timer = setInterval(async () => {
    if (waitsForOtherEnd(streams) || (await hasWorked())) wait.progressed();
  }, LOOK_EVERY);
  return running.finally(() => clearInterval(timer));
}

/** Both ends cannot say so at once: what one cannot get rid of, the other has yet to read. */
function waitsForOtherEnd({ stdin, stdout }: Streams): boolean {
  // An input that has ended with nothing in it looks just as empty, until it is read.
  const hasEnded = stdin instanceof Duplex && stdin.writableEnded;
  const isStarved = stdin instanceof Readable && stdin.readable && stdin.readableLength === 0 && !hasEnded;
  return isStarved || Boolean(stdout?.writableNeedDrain);
}
