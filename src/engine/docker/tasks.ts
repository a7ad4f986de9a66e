// A copy or a load may print nothing for hours. It still makes progress while its processes work, or while it waits for the
// other end of its pipe, which has a deadline of its own.

import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import type { Wait } from "../../core/deadline.ts";
import { SECOND } from "../../core/duration.ts";
import type { DockerApi, Driver, Streams, Task, Work } from "./api.ts";

const LOOK_EVERY = 20 * SECOND;
/** Less than this is what a program does while it waits: renewing a lock, or collecting its garbage. */
const LEAST_WORK: Work = { milliseconds: 5 * SECOND, bytes: 1024 * 1024 };
/** Tells a command's processes from the others in its container. */
const MARK = "HOMEPORT_TASK";

type Measure = () => Promise<Work>;

/** The same driver, with tasks that report such progress. */
export function watchingTasks(driver: Driver<DockerApi>, workDone: DockerApi["workDone"]): Driver<DockerApi> {
  return {
    ...driver,
    exec(wait, container, settings, task) {
      const id = task.workOf === "command" ? randomUUID() : undefined;
      const env = { ...settings.env, ...(id && { [MARK]: id }) };
      const measure = (): Promise<Work> => workDone(container, id && `${MARK}=${id}`);
      return watch(driver.exec(wait, container, { ...settings, env }, task), wait, task, task.workOf && measure);
    },
    run(wait, settings, task: Task) {
      const { name } = settings;
      const measure = task.workOf && name ? () => workDone(name) : undefined;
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
  const isStarved = stdin instanceof Readable && stdin.readable && stdin.readableLength === 0;
  return isStarved || Boolean(stdout?.writableNeedDrain);
}
