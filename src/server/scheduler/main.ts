// The program in the container that `backups()` adds to a stack. The build makes one file of it.

import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { parseSetup } from "../../backup/setup.ts";
import { onLongWait } from "../../core/deadline.ts";
import { MINUTE } from "../../core/duration.ts";
import { mask } from "../../core/mask.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { ComposeOrchestrator } from "../../engine/compose/orchestrator.ts";
import { Engine } from "../../engine/docker/engine.ts";
import { isUnanswered } from "../../engine/docker/errors.ts";
import { SETUP_FILE } from "../../stack/plan/backups.ts";
import { mendKilledBackup, runDueTasks } from "./tasks.ts";

/** After a reboot, the stack's services are starting too. */
const HEAD_START = 15_000;

const log = (text: string): void => console.log(`${new Date().toISOString()} ${mask(text)}`);
const reporter = { note: log, warn: (text: string) => log(`warning: ${text}`) };
onLongWait(log);
const stop = new AbortController();
for (const signal of ["SIGTERM", "SIGINT"]) {
  process.on(signal, () => stop.abort(new HomeportError({ message: `interrupted by ${signal}` })));
}

async function tick(): Promise<void> {
  const text = existsSync(SETUP_FILE) ? readFileSync(SETUP_FILE, "utf8") : "";
  if (text === "") return log("There is nothing to do until a deploy by homeport or Pulumi has finished.");
  const orchestrator = new ComposeOrchestrator(new Engine("/", { url: "unix:///var/run/docker.sock", env: {} }), log);
  const scheduler = { orchestrator, reporter, signal: stop.signal };
  const setup = parseSetup(text);
  await mendKilledBackup(scheduler, setup);
  await runDueTasks(scheduler, setup);
}

/** Returns how long to wait for the next. It outlasts a silent engine, so that it can soon resume a service that it has paused. */
async function tryTick(): Promise<number> {
  try {
    await tick();
    return MINUTE - (Date.now() % MINUTE);
  } catch (error) {
    if (!isUnanswered(error)) throw error;
    log(`error: ${messageOf(error)}`);
    return HEAD_START;
  }
}

log("Waiting for the schedule.");
try {
  for (let wait = HEAD_START; ; wait = await tryTick()) await sleep(wait, undefined, { signal: stop.signal });
} catch (error) {
  // If the engine has restarted under it, only a restart gives this container the new socket.
  if (!stop.signal.aborted) log(`error: ${messageOf(error)}`);
  process.exitCode = stop.signal.aborted ? 0 : 1;
}
