import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { docker } from "../generated/clients/docker.ts";
import { digest } from "../src/core/data.ts";
import { HomeportError } from "../src/core/problem.ts";
import { CACHE, run } from "./cache.ts";
import { Daemon } from "./daemon.ts";
import { composeConfig, type DockerRelease, dockerClient, dockerDaemon } from "./docker.ts";

const START_DEADLINE = 60_000;
const FORWARDER = fileURLToPath(new URL("forward-ports.js", import.meta.url));

/** Hides the machine's own containerd and plugins, which dockerd would otherwise find and use. */
const ISOLATE = `for folder in /run/containerd /run/docker; do mkdir -p $folder && mount -t tmpfs lab $folder || exit; done
exec "$@"`;

/** A real dockerd with its own network namespace, mounts, data and socket. It leaves the machine's network alone. */
export class LabEngine {
  readonly #namespace: string;
  /** Under /run, because the path of a socket must be short. */
  readonly #runtime: string;
  readonly #data: string;
  readonly #dockerd: Daemon;
  readonly #forwarder: Daemon;

  constructor(
    name: string,
    readonly release: DockerRelease = "26",
  ) {
    this.#namespace = `homeport-${name}-${digest(CACHE).slice(0, 6)}`;
    this.#runtime = join("/run", this.#namespace);
    this.#data = join(CACHE, "engines", name);
    this.#dockerd = new Daemon(this.#runtime, "dockerd");
    this.#forwarder = new Daemon(this.#runtime, "forwarder");
  }

  get isRunning(): boolean {
    return this.#dockerd.pid !== undefined;
  }

  get host(): string {
    return `unix://${this.#runtime}/docker.sock`;
  }

  /** Starts it unless it is running, and returns the variables that point Docker's client at it. */
  async start(path = process.env.PATH): Promise<Record<string, string>> {
    const [tools, client, config] = await Promise.all([
      dockerDaemon(this.release),
      dockerClient(this.release),
      composeConfig(),
    ]);
    const env = {
      PATH: [client, path].join(delimiter),
      DOCKER_HOST: this.host,
      DOCKER_SOCKET: new URL(this.host).pathname,
      DOCKER_CONFIG: config,
      DOCKER_CONTEXT: "",
    };
    const namespace = `/run/netns/${this.#namespace}`;
    if (!this.isRunning) {
      await this.stop();
      mkdirSync(this.#runtime, { recursive: true, mode: 0o700 });
      await run(["ip", "netns", "add", this.#namespace]);
      await run(["ip", "-netns", this.#namespace, "link", "set", "lo", "up"]);
      const isolated = [
        "nsenter",
        `--net=${namespace}`,
        "unshare",
        "--mount",
        "--propagation",
        "slave",
        "sh",
        "-c",
        ISOLATE,
        "lab",
      ];
      const command = [...isolated, "dockerd", "--config-file", this.#writeConfig()];
      this.#dockerd.start(command, { PATH: [tools, "/usr/sbin:/usr/bin:/sbin:/bin"].join(delimiter) });
    }
    if (!this.#forwarder.pid) this.#forwarder.start([process.execPath, FORWARDER, namespace]);
    await this.#waitUntilReady(env);
    return env;
  }

  /** Stops it and its containers. Images and volumes stay. */
  async stop(): Promise<void> {
    await Promise.all([this.#dockerd.stop(), this.#forwarder.stop()]);
    if (existsSync(`/run/netns/${this.#namespace}`)) await run(["ip", "netns", "delete", this.#namespace]);
    rmSync(this.#runtime, { recursive: true, force: true });
  }

  /** Stops it and deletes all that it held. */
  async discard(): Promise<void> {
    await this.stop();
    rmSync(this.#data, { recursive: true, force: true });
  }

  #writeConfig(): string {
    const file = join(this.#runtime, "daemon.json");
    const config = {
      hosts: [this.host],
      "data-root": this.#data,
      "exec-root": join(this.#runtime, "exec"),
      pidfile: join(this.#runtime, "dockerd.pid"),
      "exec-opts": ["native.cgroupdriver=cgroupfs"],
      // Room for the networks of many stacks at once.
      "default-address-pools": [{ base: "172.28.0.0/14", size: 24 }],
    };
    writeFileSync(file, JSON.stringify(config));
    return file;
  }

  async #waitUntilReady(env: Record<string, string>): Promise<void> {
    for (const deadline = Date.now() + START_DEADLINE; this.isRunning && Date.now() < deadline; await sleep(100)) {
      if ((await docker.bind({ env }).version().run()).ok) return;
    }
    const log = readFileSync(this.#dockerd.log, "utf8").trim().split("\n").slice(-10).join("\n");
    throw new HomeportError({ message: "the lab's Docker engine did not start", hint: log });
  }
}
