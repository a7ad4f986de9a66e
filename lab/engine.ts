import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { docker } from "../generated/clients/docker.ts";
import { isAlive } from "../src/command/process-tree.ts";
import { digest } from "../src/core/data.ts";
import { pollUntil } from "../src/core/poll.ts";
import { HomeportError } from "../src/core/problem.ts";
import { writeText } from "../src/core/text-file.ts";
import { CACHE, run } from "./cache.ts";
import { Daemon } from "./daemon.ts";
import { composeConfig, type DockerRelease, dockerClient, dockerDaemon } from "./docker.ts";
import { podmanCommand } from "./podman.ts";

const START_DEADLINE = 60_000;
const REMOVAL_DEADLINE = 30_000;
/** Has a folder for each run of the tests, named after its process, and in that a file for each of its engines. */
const RUNS = join(CACHE, "runs");
const FORWARDER = fileURLToPath(new URL("forward-ports.js", import.meta.url));

const SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin";

/** The machine's own containerd and plugins, which an engine would otherwise find and use. */
const MACHINES_OWN = ["/run/containerd", "/run/docker", "/run/containers"];
/** Puts an empty folder over each of the folders before `--`, and then runs what follows. */
const ISOLATE = `while [ "$1" != -- ]; do mkdir -p "$1" && mount -t tmpfs lab "$1" || exit; shift; done
shift; exec "$@"`;

/**
 * A network namespace shares the machine's large table of TCP sockets, unless its parent says otherwise. The kernel walks that
 * table whenever ports are listed, and whenever a container ends. Linux before 6.1 has no such setting.
 */
const SMALL_TABLES = "echo 1024 2>/dev/null >/proc/sys/net/ipv4/tcp_child_ehash_entries";
const ADD_NAMESPACE = `${SMALL_TABLES}
ip netns add "$0" && exec nsenter --net="/run/netns/$0" sh -c '${SMALL_TABLES}; ip link set lo up'`;

/** The folders of an engine's data that hold its images, in either store. */
const IMAGE_STORE = ["image", "overlay2", "containerd"];
/** An engine never writes to the files of a layer, so those are shared as hard links. It does write to all others. */
const CLONE = `cd "$1"; cp --archive --link . "$2"
find . \\( -name diff -o -name snapshots -o -name blobs \\) -prune -o -type f \\
  -exec cp --archive --remove-destination --parents --target-directory="$2" {} +`;

/** Go's programs, which are all of Docker and Pulumi, then use more memory and less time. */
export const LESS_COLLECTING = { GOGC: "400" };

/**
 * A busy Go program wakes a thread of its own every 20 µs, which takes a sixth of an engine's time on a virtual machine.
 * This lets the kernel end the sleeps of this process, and of all that it starts, up to 2 ms late.
 */
export function wakeLessOften(): void {
  writeFileSync("/proc/self/timerslack_ns", "2000000");
}

export interface EngineOptions {
  /** Podman behind its Docker-compatible socket, in place of dockerd. */
  readonly podman?: boolean;
  /** 26, the default, has the classic image store. 28 is as a new install has it, with the containerd store and BuildKit. */
  readonly docker?: DockerRelease;
  /** The release of the `docker` command, if that is not the engine's. */
  readonly client?: DockerRelease;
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
    return this.options.docker ?? "26";
  }

  get host(): string {
    return `unix://${this.#runtime}/docker.sock`;
  }

  /** Starts it unless it is running, and returns the variables that point Docker's client at it. */
  async start(path = process.env.PATH): Promise<Record<string, string>> {
    const [client, config] = await Promise.all([
      dockerClient(this.options.client ?? this.#release),
      composeConfig(this.#release === "28" ? "5.6 with buildx" : "5.6"),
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
      this.#joinRun();
      await this.stop();
      mkdirSync(this.#runtime, { recursive: true, mode: 0o700 });
      await run(["unshare", "--net", "sh", "-c", ADD_NAMESPACE, this.#namespace]);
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

  /** Signals its daemon alone, as with SIGSTOP to make it fall silent. */
  signal(signal: NodeJS.Signals): void {
    this.#daemon.signal(signal);
  }

  /** Stops it and its containers. Images and volumes stay. */
  async stop(): Promise<void> {
    // Podman's containers do not depend on its service, and would run on without it.
    if (this.options.podman && this.isRunning) await this.#removeContainers();
    await Promise.all([this.#daemon.stop(), this.#forwarder.stop()]);
    if (existsSync(`/run/netns/${this.#namespace}`)) await run(["ip", "netns", "delete", this.#namespace]);
    rmSync(this.#runtime, { recursive: true, force: true });
  }

  /** Stops it and deletes all that it held. */
  async discard(): Promise<void> {
    // A stop would wait ten seconds for a container that ignores SIGTERM.
    if (this.isRunning) await this.#removeContainers();
    await this.stop();
    // Node takes twice as long over the files of the images.
    await run(["rm", "-rf", this.#data]);
  }

  /** Stops it, and moves its images to a new folder, for other engines of its release to start with. */
  async moveImagesTo(folder: string): Promise<void> {
    await this.stop();
    for (const name of IMAGE_STORE) {
      if (existsSync(join(this.#data, name))) renameSync(join(this.#data, name), join(folder, name));
    }
  }

  /** Gives a new engine the images in such a folder, in a small part of the time that loading them takes. */
  async takeImagesFrom(folder: string): Promise<void> {
    this.#joinRun();
    mkdirSync(this.#data, { recursive: true });
    await run(["sh", "-ec", CLONE, "clone", folder, this.#data]);
  }

  #joinRun(): void {
    const { LAB_RUN } = process.env;
    if (LAB_RUN) writeText(join(RUNS, LAB_RUN, this.name), JSON.stringify(this.options));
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
      env: {
        PATH: [...(podman ? [] : [await dockerDaemon(this.#release)]), SYSTEM_PATH].join(delimiter),
        ...LESS_COLLECTING,
      },
    });
  }

  /** Those that run. An engine that is still starting does not answer, and has none. */
  async #removeContainers(): Promise<void> {
    this.#daemon.signal("SIGCONT");
    const program = join(await dockerClient(this.options.client ?? this.#release), "docker");
    const { container } = docker.bind({ program, globals: { host: this.host } });
    const listed = await container.ls({ quiet: true }).run({ timeout: REMOVAL_DEADLINE });
    const containers = listed.ok ? listed.value.stdout.split("\n").filter(Boolean) : [];
    if (containers.length > 0) await container.rm({ containers, force: true }).run({ timeout: REMOVAL_DEADLINE });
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
      features: { "containerd-snapshotter": this.#release === "28" },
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

/** Discards every engine that was started with this value of LAB_RUN. */
export async function discardEnginesOfRun(id: string): Promise<void> {
  const folder = join(RUNS, id);
  const names = existsSync(folder) ? readdirSync(folder) : [];
  const engines = names.map((name) => new LabEngine(name, JSON.parse(readFileSync(join(folder, name), "utf8"))));
  await Promise.all(engines.map((engine) => engine.discard()));
  rmSync(folder, { recursive: true, force: true });
}

/** For the runs that were killed before they could do so themselves. */
export async function discardEnginesOfEndedRuns(): Promise<void> {
  const ended = (existsSync(RUNS) ? readdirSync(RUNS) : []).filter((id) => !isAlive(Number(id)));
  await Promise.all(ended.map(discardEnginesOfRun));
}
