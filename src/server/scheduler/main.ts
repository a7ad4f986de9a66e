// The program in the container that `backups()` adds to a stack. The build makes one file of it.

import { existsSync, readFileSync } from "node:fs";
import { type BackupSetup, parseSetup } from "../../backup/setup.ts";
import { onLongWait } from "../../core/deadline.ts";
import { mask } from "../../core/mask.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { ComposeOrchestrator } from "../../engine/compose/orchestrator.ts";
import { Engine } from "../../engine/docker/engine.ts";
import { SETUP_FILE } from "../../stack/plan/backups.ts";
import { followSchedule } from "./loop.ts";

const log = (text: string): void => console.log(`${new Date().toISOString()} ${mask(text)}`);
const reporter = { note: log, warn: (text: string) => log(`warning: ${text}`) };
onLongWait(log);
const stop = new AbortController();
for (const signal of ["SIGTERM", "SIGINT"]) {
  process.on(signal, () => stop.abort(new HomeportError({ message: `interrupted by ${signal}` })));
}

function readSetup(): BackupSetup | undefined {
  const text = existsSync(SETUP_FILE) ? readFileSync(SETUP_FILE, "utf8") : "";
  return text === "" ? undefined : parseSetup(text);
}

function connect(): ComposeOrchestrator {
  return new ComposeOrchestrator(new Engine("/", { url: "unix:///var/run/docker.sock", env: {} }), log);
}

log("Waiting for the schedule.");
try {
  await followSchedule({ readSetup, connect, reporter, signal: stop.signal });
} catch (error) {
  // If the engine has restarted under it, only a restart gives this container the new socket.
  if (!stop.signal.aborted) log(`error: ${messageOf(error)}`);
  process.exitCode = stop.signal.aborted ? 0 : 1;
}
