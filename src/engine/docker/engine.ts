import { type ComposeClient, compose } from "../../../generated/clients/compose.ts";
import { type DockerClient, docker } from "../../../generated/clients/docker.ts";
import type { Installation } from "../../command/binding.ts";
import type { Runnable } from "../../command/command.ts";
import type { CommandError } from "../../command/errors.ts";
import type { Output, RunOptions } from "../../command/execute.ts";
import * as parse from "../../command/parsers/docker.ts";
import type { Parser } from "../../command/parsers/json.ts";
import { compareText, digest, once, unique } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { batched } from "./batch.ts";
import type { Connection } from "./connection.ts";
import { isRemote } from "./destination.ts";
import { inheritedCompose } from "./found-compose.ts";
import { COMPOSE } from "./labels.ts";
import { EngineSocket } from "./socket.ts";

const UNREACHABLE =
  /cannot connect to the docker daemon|error during connect|failed to connect to the docker|permission denied while trying to connect/i;
const NOT_THERE =
  /no such (container|object|image|volume|network|service|task|config)|(network|service|task|config)( \S+)? not found|nothing found in stack/i;

/** A row of the engine's list of containers. */
export interface ListedContainer {
  readonly id: string;
  readonly name: string;
  readonly state: string;
  /** Empty for a container that is not a Compose service's. */
  readonly project: string;
  readonly service: string;
}

/** The same, as the Engine API has it. */
interface ContainerRow {
  readonly Id: string;
  readonly Names: readonly string[] | null;
  readonly State: string;
  readonly Labels: Readonly<Record<string, string>> | null;
}

export interface Volume extends Omit<parse.Volume, "Mountpoint"> {
  /** In a swarm, the id of the node that has it, if that is not this one. */
  readonly node?: string;
}

/** What tells an engine from all others, with its name for people. */
export interface EngineIdentity {
  readonly id: string;
  readonly name: string;
}

/** One Docker engine, as the generated clients reach it. Questions that are asked together share a call. */
export class Engine {
  readonly docker: DockerClient;
  readonly compose: ComposeClient;
  readonly socket: EngineSocket;
  #foundCompose = inheritedCompose();

  constructor(
    /** What relative paths in a stack start from. */
    readonly folder: string,
    readonly connection: Connection = { url: "", env: {} },
  ) {
    const { env } = connection;
    this.socket = new EngineSocket(connection);
    this.docker = docker.bind({ env, cwd: folder });
    const found = this.#foundCompose && { ...this.#foundCompose, version: this.#foundCompose.version ?? null };
    // Compose reads its working directory as a URL, where a bare % is an error. It is always told the project's folder.
    this.compose = compose.bind({ ...found, env, cwd: folder.includes("%") ? "/" : folder });
  }

  /** Runs a command that is expected to succeed. */
  async run(command: Runnable, options?: RunOptions): Promise<Output> {
    const result = await command.run(options);
    if (result.ok) return result.value;
    throw this.#explain(result.error);
  }

  /** Runs a command about things that may have gone meanwhile, and returns what it printed of the rest. */
  async runOnExisting(command: Runnable): Promise<Pick<Output, "stdout">> {
    const result = await command.run();
    if (result.ok) return result.value;
    const { error } = result;
    if (
      error.kind === "exit" &&
      error.stderr
        .trim()
        .split("\n")
        .every((line) => NOT_THERE.test(line))
    ) {
      return error;
    }
    throw this.#explain(error);
  }

  /** An engine that cannot be reached must never pass for one that is empty, or for a failed check. */
  assertReachable(error: CommandError): void {
    if (error.kind === "not-found" || (error.kind === "exit" && UNREACHABLE.test(error.stderr))) {
      throw this.#explain(error);
    }
  }

  /** Whether its host has this machine's files. */
  get isLocal(): boolean {
    return !isRemote(this.connection.url);
  }

  readonly isPodman = once(async () => {
    const answer = await this.socket.ask<{ Components?: { Name: string }[] }>("/version");
    if (answer?.Components) return answer.Components.some(({ Name }) => Name.includes("Podman"));
    const { stdout } = await this.run(this.docker.version({ format: "{{range .Server.Components}}{{.Name}} {{end}}" }));
    return stdout.includes("Podman");
  });

  async identity(): Promise<EngineIdentity> {
    const [{ ID, Name, DockerRootDir }, isPodman] = await Promise.all([this.info(), this.isPodman()]);
    // Podman makes up a new id each time that it is asked.
    return { id: isPodman ? digest([Name, DockerRootDir]) : ID, name: Name };
  }

  readonly info = once(async () => {
    const info =
      (await this.socket.ask<parse.EngineInfo>("/info")) ??
      parse.info(await this.run(this.docker.system.info({ format: "{{json .}}" }))).unwrap();
    // Some clients report an engine that does not answer here, and succeed.
    if (info.ServerErrors?.[0]) throw this.#unreachable(info.ServerErrors[0]);
    return info;
  });

  /** Absent for a development build. */
  async composeVersion(): Promise<string | undefined> {
    this.#foundCompose ??= await this.#findCompose();
    return this.#foundCompose.version;
  }

  /** Nothing, until its version has been asked for. */
  get foundCompose(): Installation | undefined {
    return this.#foundCompose;
  }

  async #findCompose(): Promise<Installation> {
    const found = await this.compose.detect();
    if (found.ok) return found.value;
    throw new HomeportError({
      message: "Docker Compose is not installed",
      hint: "See https://docs.docker.com/compose/install/.",
    });
  }

  readonly listContainers = batched<void, ListedContainer[]>(async () =>
    (await this.#containerRows()).map(([id = "", names = "", state = "", project = "", service = "", oneOff]) => {
      // The names that legacy links give it have a slash.
      const name = names.split(",").find((one) => !one.includes("/")) ?? "";
      return oneOff === "True" ? { id, name, state, project: "", service: "" } : { id, name, state, project, service };
    }),
  );

  /** Each container's id, names and state, and then its `ownerLabels`. */
  async #containerRows(): Promise<(string | undefined)[][]> {
    const labels = this.ownerLabels();
    const listed = await this.socket.ask<ContainerRow[]>("/containers/json?all=1");
    if (listed) {
      return listed.map(({ Id, Names, State, Labels }) => [
        Id,
        Names?.map((name) => name.slice(1)).join(","),
        State,
        ...labels.map((label) => Labels?.[label]),
      ]);
    }
    const format = `["{{.ID}}","{{.Names}}","{{.State}}",${labels.map((label) => `{{json (.Label "${label}")}}`).join(",")}]`;
    return linesOf(await this.run(this.docker.container.ls({ all: true, noTrunc: true, format }))).map((line) =>
      JSON.parse(line),
    );
  }

  /** The labels that hold a container's project and service, and the one that marks a one-off. */
  protected ownerLabels(): string[] {
    return [COMPOSE.project, COMPOSE.service, COMPOSE.oneOff];
  }

  readonly #inspectContainers = batched(async (requests: (readonly string[])[]) => {
    const ids = unique(requests.flat());
    return (
      (await this.socket.askEach<parse.Container>(ids.map((id) => `/containers/${id}/json`))) ??
      this.inspect(ids, (containers) => this.docker.container.inspect({ containers }), parse.containers)
    );
  });

  /** Those of the containers that still exist. */
  async containers(ids: readonly string[]): Promise<parse.Container[]> {
    const wanted = new Set(ids);
    return ids.length === 0 ? [] : (await this.#inspectContainers(ids)).filter(({ Id }) => wanted.has(Id));
  }

  /** A project's containers, or one service's. */
  async containersOf(project: string, service?: string): Promise<parse.Container[]> {
    const listed = (await this.listContainers()).filter(
      (one) => one.project === project && (service ?? one.service) === one.service,
    );
    return this.containers(listed.map(({ id }) => id));
  }

  readonly networks = batched<void, parse.Network[]>(async () => {
    const ids =
      (await this.socket.ask<parse.Network[]>("/networks"))?.map(({ Id }) => Id) ??
      linesOf(await this.run(this.docker.network.ls({ quiet: true, noTrunc: true })));
    // Only a look at one network tells which containers are on it.
    return (
      (await this.socket.askEach<parse.Network>(ids.map((id) => `/networks/${id}`))) ??
      this.inspect(ids, (networks) => this.docker.network.inspect({ networks }), parse.networks)
    );
  });

  volumes(): Promise<Volume[]> {
    return this.#volumes();
  }

  readonly #volumes = batched<void, Volume[]>(async () => {
    const listed = await this.socket.ask<{ Volumes: Volume[] | null }>("/volumes");
    if (listed)
      return (listed.Volumes ?? [])
        .filter(({ Name }) => !isAnonymous(Name))
        .sort((a, b) => compareText(a.Name, b.Name));
    const names = linesOf(await this.run(this.docker.volume.ls({ quiet: true }))).filter((name) => !isAnonymous(name));
    return this.volumesNamed(names);
  });

  /** Those of the volumes that exist on this engine, anonymous ones too. */
  async volumesNamed(names: readonly string[]): Promise<Volume[]> {
    return (
      (await this.socket.askEach<Volume>(names.map((name) => `/volumes/${encodeURIComponent(name)}`))) ??
      this.inspect([...names], (volumes) => this.docker.volume.inspect({ volumes }), parse.volumes)
    );
  }

  /** The engine's own clock, which is the same for everyone who asks. */
  async now(): Promise<number> {
    return (await this.clock()).now;
  }

  /** With the minutes that its host's time zone is ahead of UTC. */
  async clock(): Promise<{ readonly now: number; readonly utcOffset: number }> {
    const time =
      (await this.socket.ask<{ SystemTime: string }>("/info"))?.SystemTime ??
      (await this.run(this.docker.system.info({ format: "{{.SystemTime}}" }))).stdout.trim();
    const [, sign = "+", hours = 0, minutes = 0] = /([+-])(\d\d):(\d\d)$/.exec(time) ?? [];
    return { now: Date.parse(time), utcOffset: Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) };
  }

  protected async inspect<T>(
    names: string[],
    command: (names: string[]) => Runnable,
    parser: Parser<T[]>,
  ): Promise<T[]> {
    return names.length === 0 ? [] : parser(await this.runOnExisting(command(names))).unwrap();
  }

  #explain(error: CommandError): HomeportError {
    if (error.kind === "not-found") {
      return new HomeportError({
        message: error.problems[0]?.message ?? "",
        hint: "See https://docs.docker.com/engine/install/.",
      });
    }
    return error.kind === "exit" && UNREACHABLE.test(error.stderr) ? this.#unreachable(error.stderr) : error;
  }

  #unreachable(said: string): HomeportError {
    const { url, isForwarded } = this.connection;
    if (isForwarded) {
      const hint =
        "Either the link dropped, or the engine there stopped. Once it is back, `up` carries on from what was left.";
      return new HomeportError({ message: `lost the connection to ${url}`, hint });
    }
    const hint = `${said.trim().split("\n")[0]}\nStart Docker, or point DOCKER_HOST at the engine. \`homeport doctor\` shows what is found.`;
    return new HomeportError({ message: "cannot reach the Docker engine", hint });
  }
}

export function isAnonymous(volume: string): boolean {
  return /^[0-9a-f]{64}$/.test(volume);
}

export function linesOf({ stdout }: Pick<Output, "stdout">): string[] {
  return stdout.split("\n").filter(Boolean);
}
