import type { Installation } from "../../command/binding.ts";
import type * as parse from "../../command/parsers/docker.ts";
import { compareText, digest, memoized, once, unique } from "../../core/data.ts";
import type { ComposeApi, ContainerRow, DockerApi } from "./api.ts";
import { batched } from "./batch.ts";
import type { Connection } from "./connection.ts";
import { isRemote } from "./destination.ts";
import { type Drivers, realDrivers } from "./drivers/index.ts";
import { COMPOSE } from "./labels.ts";
import { COMPOSE_LIMITS, DOCKER_LIMITS, limited } from "./limits.ts";
import { watchingTasks } from "./tasks.ts";
import type { Watchdog } from "./watchdog.ts";

/** A row of the engine's list of containers. */
export interface ListedContainer extends Omit<ContainerRow, "labels"> {
  /** Empty for a container that is not a Compose service's. */
  readonly project: string;
  readonly service: string;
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

/** One Docker engine. Every call to it has a limit, and questions that are asked together share a call. */
export class Engine {
  readonly docker: DockerApi;
  readonly compose: ComposeApi;
  /** Nothing, until its version has been asked for. */
  foundCompose: Installation | undefined;
  readonly #watchdog: Watchdog;
  /** The labels that hold a container's project and service. */
  protected readonly ownerLabels: { readonly project: string; readonly service: string } = COMPOSE;

  constructor(
    /** What relative paths in a stack start from. */
    readonly folder: string,
    readonly connection: Connection = { url: "", env: {} },
    { docker, compose, watchdog }: Drivers = realDrivers(folder, connection),
  ) {
    const watching = watchingTasks(docker, () => this.docker);
    this.docker = limited(watching, DOCKER_LIMITS, watchdog);
    this.compose = limited(compose, COMPOSE_LIMITS, watchdog);
    this.#watchdog = watchdog;
  }

  /** For when the user has asked to stop. Pulls end, and so do calls to an engine that does not answer. All others go on. */
  stopWaiting(): void {
    this.#watchdog.stopWaiting();
  }

  /** Whether its host has this machine's files. */
  get isLocal(): boolean {
    return !isRemote(this.connection.url);
  }

  readonly isPodman = once(() => this.docker.isPodman());
  readonly info = once(() => this.docker.info());

  async identity(): Promise<EngineIdentity> {
    const [{ ID, Name, DockerRootDir }, isPodman] = await Promise.all([this.info(), this.isPodman()]);
    // Podman makes up a new id each time that it is asked.
    return { id: isPodman ? digest([Name, DockerRootDir]) : ID, name: Name };
  }

  /** Absent for a development build. */
  async composeVersion(): Promise<string | undefined> {
    this.foundCompose ??= await this.compose.installation();
    return this.foundCompose.version;
  }

  readonly listContainers = this.#listing();
  /** With the containerd store, the engine reads an image for each container that it lists, so other projects' are left out. */
  readonly #listingOf = memoized((project) => this.#listing(`${this.ownerLabels.project}=${project}`));

  #listing(label?: string): () => Promise<ListedContainer[]> {
    return batched<void, ListedContainer[]>(async () =>
      (await this.docker.listContainers({ label })).map(({ labels, ...row }) => {
        const owner = labels[COMPOSE.oneOff] === "True" ? {} : labels;
        return {
          ...row,
          project: owner[this.ownerLabels.project] ?? "",
          service: owner[this.ownerLabels.service] ?? "",
        };
      }),
    );
  }

  readonly #inspectContainers = batched((requests: (readonly string[])[]) =>
    this.docker.inspectContainers(unique(requests.flat())),
  );

  /** Those of the containers that still exist. */
  async containers(ids: readonly string[]): Promise<parse.Container[]> {
    const wanted = new Set(ids);
    return ids.length === 0 ? [] : (await this.#inspectContainers(ids)).filter(({ Id }) => wanted.has(Id));
  }

  /** A project's containers, or one service's. */
  async containersOf(project: string, service?: string): Promise<parse.Container[]> {
    const listed = (await this.#listingOf(project)()).filter(
      (one) => one.project === project && (service ?? one.service) === one.service,
    );
    return this.containers(listed.map(({ id }) => id));
  }

  readonly networks = batched<void, parse.Network[]>(() => this.docker.listNetworks());

  /** Those that have a name of their own. */
  volumes(): Promise<Volume[]> {
    return this.#volumes();
  }

  readonly #volumes = batched<void, Volume[]>(async () =>
    (await this.docker.listVolumes())
      .filter(({ Name }) => !isAnonymous(Name))
      .sort((a, b) => compareText(a.Name, b.Name)),
  );

  /** Those of the volumes that exist on this engine, anonymous ones too. */
  volumesNamed(names: readonly string[]): Promise<Volume[]> {
    return this.docker.inspectVolumes(names);
  }

  /** The engine's own clock, which is the same for everyone who asks. */
  async now(): Promise<number> {
    return (await this.clock()).now;
  }

  /** With the minutes that its host's time zone is ahead of UTC. */
  async clock(): Promise<{ readonly now: number; readonly utcOffset: number }> {
    const { SystemTime: time = "" } = await this.docker.info();
    const [, sign = "+", hours = 0, minutes = 0] = /([+-])(\d\d):(\d\d)$/.exec(time) ?? [];
    return { now: Date.parse(time), utcOffset: Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) };
  }
}

export function isAnonymous(volume: string): boolean {
  return /^[0-9a-f]{64}$/.test(volume);
}
