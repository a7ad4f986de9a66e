// A STAND-IN for a Docker engine with Compose, in memory and on a virtual clock. It sits under the product's own `Engine`, so the
// limits and the watchdog are the real ones. `test/support/engine-contract.ts` holds it to the real engine.
import { once, setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { mapValues } from "../../../src/core/data.ts";
import { onLongWait } from "../../../src/core/deadline.ts";
import { Engine } from "../../../src/engine/docker/engine.ts";
import { UnreachableEngineError } from "../../../src/engine/docker/errors.ts";
import { Watchdog } from "../../../src/engine/docker/watchdog.ts";
import { BUSYBOX } from "../deployment.ts";
import { useVirtualClock } from "./clock.ts";
import { composeTwin } from "./compose.ts";
import { dockerTwin } from "./docker.ts";
import { refuse, TwinHost } from "./host.ts";
import { withRestic } from "./restic.ts";

const CONNECTION = { url: "unix:///twin.sock", env: {} };
/** Of each call, in milliseconds, so that no two things happen at the same time. */
const LATENCY = 2;
/** These need no engine. */
const CLIENT_ONLY = ["program", "compose.installation", "compose.validate", "compose.hashes"];

export class EngineTwin {
  host = new TwinHost();
  /** What can be pulled, by name. */
  registry = new Map([BUSYBOX, "debian:13-slim"].map((name) => [name, {}]));
  /** The names of the calls so far. Compose's start with `compose.`. */
  calls = [];
  /** What the user has been told of long waits, and when. */
  announcements = [];
  /** Whether it refuses connections, as one does that is not running. */
  isDown = false;
  #interventions = [];
  #frozen;

  /** A second engine takes the clock and the `repositories` of the first. */
  constructor({ name = "twin", clock = useVirtualClock(), repositories = new Map() } = {}) {
    Object.assign(this, { clock, repositories });
    this.host.name = name;
    this.host.programs = withRestic(this.host.programs, repositories);
    this.host.addImage(BUSYBOX);
    onTestFinished(onLongWait((text) => this.announcements.push({ text, at: Date.now() })));
  }

  /** A connection of its own, as each command has. Once `signal` aborts, it reaches the engine no more, like a killed command. */
  connect(folder = "/", signal = undefined) {
    const wrap = (driver, prefix) => mapValues(driver, (call, name) => this.#intercepted(prefix + name, call, signal));
    const docker = wrap(dockerTwin(this.host, this.registry), "");
    const compose = wrap(composeTwin(this.host, folder), "compose.");
    return new Engine(folder, CONNECTION, { docker, compose, watchdog: new Watchdog(CONNECTION.url, docker.ping) });
  }

  /** Does something just before the next call of this name, or of any with `*`, whose arguments satisfy `when`. */
  before(name, action, when = () => true) {
    this.#interventions.push({ name, action, when });
  }

  /** Has the engine refuse that call. */
  fail(name, when = undefined) {
    this.before(name, () => refuse(`${name} failed on purpose`), when);
  }

  /** Has that call never return, while the others do. */
  hang(name, when = undefined) {
    this.before(name, () => new Promise(() => {}), when);
  }

  /** As SIGSTOP of dockerd: containers run on, and calls get no answer. Those that wait are carried out after `thaw`. */
  freeze() {
    this.#frozen ??= new AbortController();
    setMaxListeners(0, this.#frozen.signal);
  }

  thaw() {
    this.#frozen?.abort();
    this.#frozen = undefined;
  }

  /** Thaws it, and calls off all that `before`, `fail` and `hang` have yet to do. */
  relent() {
    this.#interventions = [];
    this.thaw();
  }

  /** `docker system prune --all --volumes`, and then `docker volume prune --all`. */
  prune() {
    this.host.pruneSystem();
    this.host.pruneVolumes();
  }

  #intercepted(name, call, killed) {
    const carryOut = async (wait, args) => {
      this.calls.push(name);
      await sleep(LATENCY);
      const due = this.#interventions.find((one) => [name, "*"].includes(one.name) && one.when(...args));
      this.#interventions = this.#interventions.filter((one) => one !== due);
      await due?.action(...args);
      killed?.throwIfAborted();
      if (CLIENT_ONLY.includes(name)) return call(wait, ...args);
      if (this.#frozen) await once(this.#frozen.signal, "abort");
      if (this.isDown) throw new UnreachableEngineError(CONNECTION, "Cannot connect to the Docker daemon");
      return call(wait, ...args);
    };
    // Ending a call ends the wait for it, and not what the engine has begun.
    return (wait, ...args) =>
      new Promise((resolve, reject) => {
        wait.signal.addEventListener("abort", () => reject(wait.signal.reason));
        carryOut(wait, args).then(resolve, reject);
      });
  }
}
