// What the twin needs for a stack with `backups()`. The scheduler's container runs the real scheduler, in this process.
import { setTimeout as sleep } from "node:timers/promises";
import { parseSetup } from "../../../src/backup/setup.ts";
import { memoized } from "../../../src/core/data.ts";
import { messageOf } from "../../../src/core/problem.ts";
import { ComposeOrchestrator } from "../../../src/engine/compose/orchestrator.ts";
import { followSchedule } from "../../../src/server/scheduler/loop.ts";
import { SETUP_FILE } from "../../../src/stack/plan/backups.ts";
import { TwinRepository } from "./restic.ts";

export const VAULT = "rest:http://vault.test/";

const IMAGES = {
  "restic/restic:0.18.1": {},
  "node:24-alpine": {},
  "docker:28-cli": {
    files: { "/usr/local/bin/docker": "", "/usr/local/libexec/docker/cli-plugins/docker-compose": "" },
  },
};

/** Returns the repository at `VAULT`. */
export function equipForBackups(twin) {
  for (const [name, image] of Object.entries(IMAGES)) twin.registry.set(name, image);
  Object.assign(twin.host.programs, { docker: () => 0, node: (process) => runScheduler(twin, process) });
  if (!twin.repositories.has(VAULT)) twin.repositories.set(VAULT, new TwinRepository());
  return twin.repositories.get(VAULT);
}

/** As src/server/scheduler/main.ts, but that every stop is a kill. */
async function runScheduler(twin, { files, signal, print }) {
  const parse = memoized(parseSetup);
  const log = (text) => signal.aborted || print(`${text}\n`);
  const connect = () => {
    const engine = twin.connect("/", signal);
    const { removeVolumes } = engine.docker;
    // This process would know that it has let go of the lock. Of a killed one, others learn that only when the lock expires.
    engine.docker.removeVolumes = async (...args) => {
      if (signal.aborted) await sleep(2 * 60_000, undefined, { ref: false });
      return removeVolumes(...args);
    };
    return new ComposeOrchestrator(engine, log);
  };
  const readSetup = () => {
    const text = files.read(SETUP_FILE)?.content;
    return text ? parse(text) : undefined;
  };
  const reporter = { note: log, warn: (text) => log(`warning: ${text}`) };
  await followSchedule({ readSetup, connect, reporter, signal }).catch((error) => log(`error: ${messageOf(error)}`));
  return 1;
}

/** Takes the place of the URLs that the scheduler calls, until `close`. */
export class Inbox {
  /** Each as `{ topic, text }`. */
  posts = [];
  isDown = false;
  #realFetch = globalThis.fetch;

  constructor() {
    globalThis.fetch = async (url, { body }) => {
      if (url.hostname !== "inbox.test") throw new Error(`nothing may call ${url}`);
      if (this.isDown) throw new Error("connection refused");
      this.posts.push({ topic: url.pathname.slice(1), text: body });
      return { ok: true };
    };
  }

  /** The texts that have come for a topic. */
  of(topic) {
    return this.posts.filter((post) => post.topic === topic).map(({ text }) => text);
  }

  close() {
    globalThis.fetch = this.#realFetch;
  }
}
