// One container of the twin: its description as `docker inspect` gives it, its files, and the life of its process.
import { once } from "node:events";
import { posix } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { realPath } from "./links.ts";
import { runProgram } from "./programs.ts";

const NEVER = "0001-01-01T00:00:00Z";
const TERMINATED = 143;
const KILLED = 137;
const DEFAULT_GRACE = 10;
const FIRST_RESTART_DELAY = 100;
const LONGEST_RESTART_DELAY = 60_000;

const timestamp = () => new Date().toISOString();

export class TwinContainer {
  Created = timestamp();
  RestartCount = 0;
  State = { Status: "created", ExitCode: 0, OOMKilled: false, Error: "", StartedAt: NEVER, FinishedAt: NEVER };
  log = [];
  events = [];
  sockets = [];
  /** What its processes have done, each with its environment and `end()`. One is here for as long as it runs, waited for or not. */
  work = [];
  #host;
  #run;

  /** `fields` are the rest of its description: `Id`, `Name`, `Image`, `Config`, `HostConfig`, `Mounts` and `NetworkSettings`. */
  constructor(host, fields) {
    this.#host = host;
    Object.assign(this, fields);
  }

  describe() {
    const { Id, Name, Created, Image, RestartCount, State, Config, HostConfig, Mounts, NetworkSettings } = this;
    return structuredClone({
      Id,
      Name,
      Created,
      Image,
      RestartCount,
      State,
      Config,
      HostConfig,
      Mounts,
      NetworkSettings,
    });
  }

  /** A prune leaves such a container, and so all that it uses. */
  get isUp() {
    return ["running", "paused", "restarting"].includes(this.State.Status);
  }

  /** Its view of the host's files: through its mounts, and otherwise in a folder of its own. */
  get files() {
    const all = this.#host.files;
    const onHost = (given) => {
      const path = posix.resolve("/", given);
      const [mount] = this.Mounts.filter(({ Destination }) => `${path}/`.startsWith(`${Destination}/`)).sort(
        (a, b) => b.Destination.length - a.Destination.length,
      );
      if (!mount) return `/containers/${this.Id}${path}`;
      const source = this.#host.links.size > 0 ? realPath(this.#host, mount.Source) : mount.Source;
      return (source === "/" ? "" : source) + path.slice(mount.Destination.length);
    };
    return {
      read: (path) => all.get(onHost(path)),
      write: (path, file) => void all.set(onHost(path), { mode: 0o644, uid: 0, gid: 0, ...file }),
      remove: (path) => void all.delete(onHost(path)),
      inode: (path) => this.#host.inodeOf(onHost(path)),
      makeFolder: (path) => void this.#host.folders.add(onHost(path)),
      list: (folder) => this.#host.namesIn(onHost(folder)),
    };
  }

  start() {
    this.RestartCount = 0;
    this.#launch();
  }

  /** As the first process, a program ignores SIGTERM unless an init passes it on. */
  async stop() {
    if (this.State.Status === "running" && !this.HostConfig.Init) {
      await sleep((this.Config.StopTimeout ?? DEFAULT_GRACE) * 1000, undefined, { signal: this.#run.signal }).catch(
        () => {},
      );
    }
    this.kill(this.HostConfig.Init ? TERMINATED : KILLED);
  }

  /** Ends it for good, whatever its restart policy. */
  kill(exitCode = KILLED) {
    if (!this.isUp) return;
    if (this.State.Status !== "restarting") this.#end(exitCode);
    this.#run.abort();
    this.#release();
  }

  /** Ends its process as a crash does, so that its restart policy applies. */
  crash(exitCode, { outOfMemory = false } = {}) {
    if (outOfMemory) this.#note("oom");
    this.#end(exitCode);
    this.State.OOMKilled = outOfMemory;
    const { Name: policy, MaximumRetryCount: most } = this.HostConfig.RestartPolicy;
    const mayRetry = policy === "on-failure" && exitCode !== 0 && (!most || this.RestartCount < most);
    if (!mayRetry && policy !== "always" && policy !== "unless-stopped") return this.#release();
    this.State.Status = "restarting";
    this.#run = new AbortController();
    const delay = Math.min(FIRST_RESTART_DELAY * 2 ** this.RestartCount++, LONGEST_RESTART_DELAY);
    return void sleep(delay, undefined, { signal: this.#run.signal, ref: false }).then(
      () => this.#launch(),
      () => {},
    );
  }

  /** Runs a command in it, and returns the exit code. The command is killed when the container ends. */
  async exec(command, { env = {}, isWaitedFor = true, ...streams }) {
    const own = new AbortController();
    const signal = AbortSignal.any([this.#run.signal, own.signal]);
    const work = { command, env, milliseconds: 0, bytes: 0, end: () => own.abort() };
    this.work.push(work);
    const process = {
      programs: this.#host.programs,
      files: this.files,
      env: { ...Object.fromEntries(this.Config.Env.map((pair) => pair.split(/=(.*)/s, 2))), ...env },
      signal,
      container: this,
      isWaitedFor,
      listen: (port, address) => void this.sockets.push({ port, address }),
      sockets: () => this.#host.namespaceOf(this).sockets,
      work: ({ milliseconds = 0, bytes = 0 }) => {
        work.milliseconds += milliseconds;
        work.bytes += bytes;
      },
      ...streams,
    };
    try {
      // A program may be waiting for its input or its reader, and not for the signal.
      return await Promise.race([runProgram(process, command), once(own.signal, "abort").then(() => KILLED)]);
    } catch (error) {
      if (signal.aborted) return KILLED;
      throw error;
    } finally {
      this.work = this.work.filter((one) => one !== work);
    }
  }

  #launch() {
    const run = new AbortController();
    this.#run = run;
    this.sockets = [];
    Object.assign(this.State, { Status: "running", ExitCode: 0, OOMKilled: false, StartedAt: timestamp() });
    this.#note("start");
    const writeTo = (source) => (text) => void this.log.push({ source, time: timestamp(), text });
    const streams = this.attached ?? { print: writeTo("stdout"), complain: writeTo("stderr"), isWaitedFor: false };
    // A real process takes a moment to start, so nobody sees it end in the same call that started it.
    this.ended = sleep(1)
      .then(() =>
        run.signal.aborted ? KILLED : this.exec([this.Config.Entrypoint ?? [], this.Config.Cmd ?? []].flat(), streams),
      )
      .then((exitCode) => {
        if (!run.signal.aborted) this.crash(exitCode);
        return exitCode;
      });
    this.#checkHealth(run.signal).catch((error) => run.signal.aborted || Promise.reject(error));
  }

  async #checkHealth(signal) {
    const { Test: [form, ...words] = [], Interval, Timeout, StartPeriod = 0, Retries } = this.Config.Healthcheck ?? {};
    if (form !== "CMD" && form !== "CMD-SHELL") return;
    const health = { Status: "starting", Log: [] };
    this.State.Health = health;
    const command = form === "CMD" ? words : ["sh", "-c", ...words];
    const quiet = { print() {}, complain() {}, isWaitedFor: false };
    const after = (nanoseconds, value) => sleep((nanoseconds || 30e9) / 1e6, value, { signal, ref: false });
    for (let failures = 0, started = Date.now(); ; ) {
      await after(Interval);
      const ExitCode = await Promise.race([this.exec(command, quiet), after(Timeout, -1).catch(() => -1)]);
      health.Log = [...health.Log.slice(-4), { ExitCode }];
      const isStarting = health.Status === "starting" && Date.now() - started < StartPeriod / 1e6;
      failures = ExitCode === 0 || isStarting ? 0 : failures + 1;
      if (ExitCode === 0) health.Status = "healthy";
      else if (failures >= (Retries || 3)) health.Status = "unhealthy";
    }
  }

  #end(exitCode) {
    this.#run.abort();
    Object.assign(this.State, { ExitCode: exitCode, FinishedAt: timestamp() });
    if (this.State.Health) this.State.Health.Status = "unhealthy";
    this.#note("die", { exitCode: String(exitCode) });
  }

  #release() {
    this.State.Status = "exited";
    for (const endpoint of Object.values(this.NetworkSettings.Networks)) endpoint.IPAddress = "";
  }

  #note(Action, Attributes = {}) {
    this.events.push({ Type: "container", Action, Actor: { ID: this.Id, Attributes }, timeNano: Date.now() * 1e6 });
  }
}
