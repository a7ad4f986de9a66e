import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { docker } from "../generated/clients/docker.ts";
import { digest } from "../src/core/data.ts";
import { pollUntil } from "../src/core/poll.ts";
import { HomeportError } from "../src/core/problem.ts";
import { CACHE, run } from "./cache.ts";
import { Daemon } from "./daemon.ts";
import { composeConfig, type DockerRelease, dockerClient, dockerDaemon } from "./docker.ts";
import { podmanCommand } from "./podman.ts";

const START_DEADLINE = 60_000;
const FORWARDER = fileURLToPath(new URL("forward-ports.js", import.meta.url));

const SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin";

/** The machine's own containerd and plugins, which an engine would otherwise find and use. */
const MACHINES_OWN = ["/run/containerd", "/run/docker", "/run/containers"];
/** Puts an empty folder over each of the folders before `--`, and then runs what follows. */
const ISOLATE = `while [ "$1" != -- ]; do mkdir -p "$1" && mount -t tmpfs lab "$1" || exit; shift; done
shift; exec "$@"`;

export interface EngineOptions {
  /** Podman behind its Docker-compatible socket, in place of dockerd. */
  readonly podman?: boolean;
  /** Docker 28 as a new install has it, with the containerd image store and BuildKit. */
  readonly containerd?: boolean;
  /** It has Docker's own address pools, which end near thirty networks. */
  readonly defaultPools?: boolean;
  /** Folders that it is not to see, as a server does not see a laptop's. */
  readonly hidden?: readonly string[];
}

/** A real engine with its own network namespace, mounts, data and socket. It leaves the machine's network alone. */
export class LabEngine {
  readonly #namespace: string;
  /** Under /run, because the path of a socket must be short. */
  readonly #runtime: string;
  readonly #data: string;
  readonly #daemon: Daemon;
  readonly #forwarder: Daemon;

  constructor(
    readonly name: string,
    private readonly options: EngineOptions = {},
  ) {
    this.#namespace = `homeport-${name}-${digest(CACHE).slice(0, 6)}`;
    this.#runtime = join("/run", this.#namespace);
    this.#data = join(CACHE, "engines", name);
    this.#daemon = new Daemon(this.#runtime, "engine");
    this.#forwarder = new Daemon(this.#runtime, "forwarder");
  }

  get isRunning(): boolean {
    return this.#daemon.pid !== undefined;
  }

  get #release(): DockerRelease {
    return this.options.containerd ? "28" : "26";
  }

  get host(): string {
    return `unix://${this.#runtime}/docker.sock`;
  }

  /** Starts it unless it is running, and returns the variables that point Docker's client at it. */
  async start(path = process.env.PATH): Promise<Record<string, string>> {
    const [client, config] = await Promise.all([
      dockerClient(this.#release),
      composeConfig(this.options.containerd ? "5.6 with buildx" : "5.6"),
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
      await this.#startDaemon(namespace);
    }
    if (!this.#forwarder.pid) this.#forwarder.start([process.execPath, FORWARDER, namespace]);
    await this.#waitUntilReady(env);
    return env;
  }

  /** Joins its namespace to another engine's by a cable, and returns the two addresses. */
  async linkTo(other: LabEngine): Promise<[string, string]> {
    const peer = ["peer", "name", "cable", "netns", other.#namespace];
    await run(["ip", "link", "add", "cable", "netns", this.#namespace, "type", "veth", ...peer]);
    const addresses: [string, string] = ["192.0.2.1", "192.0.2.2"];
    for (const [index, namespace] of [this.#namespace, other.#namespace].entries()) {
      await run(["ip", "-netns", namespace, "address", "add", `${addresses[index]}/30`, "dev", "cable"]);
      await run(["ip", "-netns", namespace, "link", "set", "cable", "up"]);
    }
    return addresses;
  }

  /** Stops it and its containers. Images and volumes stay. */
  async stop(): Promise<void> {
    if (this.options.podman && this.isRunning) await this.#stopContainers();
    await Promise.all([this.#daemon.stop(), this.#forwarder.stop()]);
    if (existsSync(`/run/netns/${this.#namespace}`)) await run(["ip", "netns", "delete", this.#namespace]);
    rmSync(this.#runtime, { recursive: true, force: true });
  }

  /** Stops it and deletes all that it held. */
  async discard(): Promise<void> {
    await this.stop();
    rmSync(this.#data, { recursive: true, force: true });
  }

  async #startDaemon(namespace: string): Promise<void> {
    const { podman, hidden = [] } = this.options;
    const isolated = ["nsenter", `--net=${namespace}`, "unshare", "--mount", "--uts", "--propagation=slave"];
    const command = podman
      ? [...(await podmanCommand(this.#runtime, this.#data)), "system", "service", "--time=0", this.host]
      : ["dockerd", "--config-file", this.#writeConfig()];
    // Podman keeps a cache there, wherever its storage is.
    const own = podman && !CACHE.startsWith("/var/lib/") ? [...MACHINES_OWN, "/var/lib"] : MACHINES_OWN;
    const named = ["sh", "-c", 'hostname "$0" && exec "$@"', this.name];
    this.#daemon.start([...isolated, ...named, "sh", "-c", ISOLATE, "lab", ...own, ...hidden, "--", ...command], {
      PATH: [...(podman ? [] : [await dockerDaemon(this.#release)]), SYSTEM_PATH].join(delimiter),
    });
  }

  /** Podman's containers do not depend on its service, and would run on without it. */
  async #stopContainers(): Promise<void> {
    const client = docker.bind({ program: join(await dockerClient(), "docker"), globals: { host: this.host } });
    const containers = (await client.container.ls({ quiet: true }).run()).unwrap().stdout.split("\n").filter(Boolean);
    if (containers.length > 0) await client.container.rm({ containers, force: true }).run();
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
      "default-address-pools": this.options.defaultPools ? undefined : [{ base: "172.28.0.0/14", size: 24 }],
      features: { "containerd-snapshotter": Boolean(this.options.containerd) },
    };
    writeFileSync(file, JSON.stringify(config));
    return file;
  }

  async #waitUntilReady(env: Record<string, string>): Promise<void> {
    const isSettled = async (): Promise<boolean> => !this.isRunning || (await docker.bind({ env }).version().run()).ok;
    if ((await pollUntil(isSettled, { interval: 100, timeout: START_DEADLINE })) && this.isRunning) return;
    const log = readFileSync(this.#daemon.log, "utf8").trim().split("\n").slice(-10).join("\n");
    throw new HomeportError({ message: "the lab's Docker engine did not start", hint: log });
  }
}
