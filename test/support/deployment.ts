import { randomInt } from "node:crypto";
import { once } from "node:events";
import { request } from "node:https";
import { createServer } from "node:net";
import { join } from "node:path";
import { inject, onTestFinished } from "vitest";
import { claimProject } from "./claims.ts";
import { HOMEPORT, run, succeed } from "./run.ts";
import { scratchProject, stackSource, writeFiles } from "./scratch.ts";

export const BUSYBOX = "homeport-lab/busybox:1";

/** Stack files can call `idle(s)` for a service that does nothing, is healthy at once, and stops at once. */
export const HELPERS = `const idle = (s) => s.image("${BUSYBOX}").init(true).command(["sleep", "1d"]).healthcheck({ test: ["CMD", "true"] });`;

/** One stack in a project, a Pulumi home and a state folder of its own, on the tests' engine. */
export class Deployment {
  #isInitialised = false;

  constructor(name, { lab = inject("lab"), compose = lab.compose, env = {} } = {}) {
    this.name = name;
    this.folder = scratchProject({ "state/.keep": "" });
    this.env = {
      ...lab.env,
      DOCKER_CONFIG: lab.composeConfigs[compose],
      PULUMI_HOME: join(this.folder, "pulumi-home"),
      PULUMI_BACKEND_URL: `file://${join(this.folder, "state")}`,
      PULUMI_CONFIG_PASSPHRASE: "for tests",
      // Each of Pulumi's six Node processes would read these, and none has a use for them.
      NODE_EXTRA_CA_CERTS: undefined,
      ...env,
    };
    this.claim(name);
  }

  claim(project) {
    claimProject(this.env.DOCKER_HOST, project);
  }

  write(body, project = this.name) {
    this.claim(project);
    writeFiles(this.folder, { [`stacks/${this.name}.ts`]: stackSource(project, body) + HELPERS });
    return this;
  }

  #options(options = {}) {
    return { cwd: this.folder, ...options, env: { ...this.env, ...options.env } };
  }

  /** The real `pulumi` command. It may fail. */
  async pulumi(args, options) {
    if (!this.#isInitialised) await succeed(["pulumi", "stack", "select", "--create", this.name], this.#options());
    this.#isInitialised = true;
    return run(["pulumi", "--non-interactive", ...args], this.#options(options));
  }

  tryUp(options) {
    return this.pulumi(["up", "--yes", "--skip-preview"], options);
  }

  up(options) {
    return succeeded(this.tryUp(options));
  }

  destroy() {
    return succeeded(this.pulumi(["destroy", "--yes", "--skip-preview"]));
  }

  /** What `pulumi preview --diff` prints, and the lines of it that mark a changed property. */
  async preview(options) {
    const { stdout, all } = await succeeded(this.pulumi(["preview", "--diff"], options));
    const lines = stdout
      .slice(0, stdout.indexOf("Resources:"))
      .split("\n")
      .map((line) => line.trim().replace(/ +/g, " "));
    return { all, changes: lines.filter((line) => /^[-+~] /.test(line) && !/^\S+ pulumi/.test(line)) };
  }

  /** A process in a group of its own, so that a test can kill it with all that it started. */
  spawn(argv, options) {
    return run(argv, this.#options({ ...options, detached: true }));
  }

  /** The `homeport` command. It may fail. */
  homeport(args, options) {
    return run([...HOMEPORT, ...args], this.#options(options));
  }

  async docker(args, options) {
    return (await succeed(["docker", ...args], this.#options(options))).stdout;
  }

  get #ofProject() {
    return `--filter=label=com.docker.compose.project=${this.name}`;
  }

  container(service) {
    return `${this.name}-${service}-1`;
  }

  exec(service, ...command) {
    return this.docker(["exec", this.container(service), ...command]);
  }

  async inspect(service) {
    return JSON.parse(await this.docker(["inspect", this.container(service)]))[0];
  }

  /** For each service, something that changes whenever its container is replaced or started again. */
  async runs() {
    const ids = await this.docker(["ps", "-aq", this.#ofProject]);
    const containers = ids ? JSON.parse(await this.docker(["inspect", ...ids.split("\n")])) : [];
    return Object.fromEntries(
      containers.map(({ Id, Config, State }) => [
        Config.Labels["com.docker.compose.service"],
        `${Id} ${State.StartedAt}`,
      ]),
    );
  }

  /** The services that were started while `work` ran. */
  async startedBy(work) {
    const before = await this.runs();
    await work();
    return Object.entries(await this.runs())
      .flatMap(([name, started]) => (before[name] === started ? [] : name))
      .sort();
  }

  /**
   * Follows the engine's events for the project from now until the test ends, and returns a function that gives their lines.
   * Asking afterwards would not do: the engine remembers only its latest events, and other tests make many.
   */
  followEvents(actions) {
    const filters = actions.map((action) => `--filter=event=${action}`);
    const format = "--format={{.Action}} {{.Actor.Attributes.name}}";
    const since = `--since=${new Date().toISOString()}`;
    const events = run(["docker", "events", since, format, this.#ofProject, ...filters], this.#options());
    let text = "";
    events.stdout.on("data", (chunk) => {
      text += chunk;
    });
    onTestFinished(() => {
      events.kill();
    });
    return () => text.split("\n").filter(Boolean);
  }

  async volumes() {
    const names = await this.docker(["volume", "ls", "-q", this.#ofProject]);
    return names.split("\n").filter(Boolean).sort();
  }

  /** Clears the engine without Pulumi, which is quicker. */
  async discard() {
    const containers = Object.values(await this.runs()).map((started) => started.split(" ")[0]);
    containers.push(
      ...(await this.docker(["ps", "-aq", `--filter=label=test-server=${this.name}`])).split("\n").filter(Boolean),
    );
    if (containers.length > 0) await this.docker(["rm", "--force", ...containers]);
    // Each network that is left makes the next one slower to create. `prune` would fail beside another test's.
    const networks = await this.docker(["network", "ls", "-q", this.#ofProject, "--filter=dangling=true"]);
    if (networks) await this.docker(["network", "rm", ...networks.split("\n")]);
  }
}

/** One that is cleared away when the test ends. */
export function deployment(name, options) {
  const stack = new Deployment(name, options);
  onTestFinished(() => stack.discard());
  return stack;
}

export async function succeeded(running) {
  const result = await running;
  if (result.exitCode !== 0) throw new Error(`${result.command} failed:\n${result.all}`);
  return result;
}

/** Each of vitest's workers has its own ports, below those that the kernel hands out. */
const PORTS_EACH = 1000;
const FIRST_PORT = 10_000 + PORTS_EACH * Number(process.env.VITEST_POOL_ID ?? 0);
/** Docker prints neighbouring ports as one range. */
const STRIDE = 3;
let portsTried = randomInt(PORTS_EACH);

/** A port stays unused until its container starts. One that the kernel chose could be given to another process meanwhile. */
export async function freePort() {
  const port = FIRST_PORT + ((portsTried++ * STRIDE) % PORTS_EACH);
  const server = createServer().listen(port, "127.0.0.1");
  const isFree = await once(server, "listening").then(Boolean, () => false);
  await new Promise((resolve) => server.close(resolve));
  return isFree ? port : freePort();
}

/** Gets a URL from loopback, whatever its host name is, trusting only `ca`. */
export function get(url, ca, { auth, headers, isTrusting } = {}) {
  const { hostname, host, port, pathname } = new URL(url);
  return new Promise((resolve, reject) => {
    const options = {
      host: "127.0.0.1",
      port,
      path: pathname,
      servername: hostname,
      headers: { ...headers, host },
      auth,
      rejectUnauthorized: !isTrusting,
      ca,
      agent: false,
    };
    request(options, async (response) => {
      const body = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, headers: response.headers, body });
    })
      .on("error", reject)
      .end();
  });
}
