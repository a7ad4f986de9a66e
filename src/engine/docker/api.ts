// All that homeport asks of an engine. `drivers/` carries these calls out, and `limits.ts` gives each its end.
// A call that the engine refuses throws an `ExitError` with Docker's own words, which `isRefusal` reads.

import type { Readable } from "node:stream";
import type { NetworkCreateOptions } from "../../../generated/clients/docker.ts";
import type { ComposeFile } from "../../../generated/documents/compose-file.ts";
import type { Installation } from "../../command/binding.ts";
import type { Line, Output, RunOptions } from "../../command/execute.ts";
import type { Container, EngineEvent, EngineInfo, Image, Network, Volume } from "../../command/parsers/docker.ts";
import type { Wait } from "../../core/deadline.ts";
import type { Sink } from "../../core/streams.ts";

export type Labels = Readonly<Record<string, string>>;

/** A removal, a stop or a change of networks passes over what has gone meanwhile. So does a call that inspects several things. */
export interface DockerApi {
  ping(): Promise<void>;
  info(): Promise<EngineInfo>;
  isPodman(): Promise<boolean>;
  /** The words that start Docker's client on this engine, for a program that runs it by itself. */
  program(): Promise<readonly string[]>;

  listContainers(filter: ContainerFilter): Promise<ContainerRow[]>;
  inspectContainers(ids: readonly string[]): Promise<Container[]>;
  /** Returns its id. */
  createContainer(settings: ContainerSettings): Promise<string>;
  createAndStartContainer(settings: ContainerSettings): Promise<void>;
  startContainers(containers: readonly Subject[]): Promise<void>;
  stopContainers(containers: readonly Container[]): Promise<void>;
  pauseContainers(ids: readonly string[]): Promise<void>;
  unpauseContainers(ids: readonly string[]): Promise<void>;
  renameContainer(id: string, name: string): Promise<void>;
  /** With `force` they may be running. With `volumes`, their anonymous volumes go too. */
  removeContainers(
    ids: readonly string[],
    options?: { readonly force?: boolean; readonly volumes?: boolean },
  ): Promise<void>;
  /** Replaces a container that has never run by one that differs only in the paths of these mounts. */
  remountContainer(id: string, targets: ReadonlyMap<string, string>): Promise<void>;
  commitContainer(id: string, image: string): Promise<void>;
  /** With timestamps. */
  containerLog(id: string, lines: number): Promise<Printed>;
  /** Those of its starts and ends that the engine remembers. */
  containerEvents(id: string, period: { readonly since: string; readonly until: string }): Promise<EngineEvent[]>;

  /** Unpacks a tar in a container, which need not run. */
  copyIn(id: string, folder: string, tar: Uint8Array | Readable, signal?: AbortSignal): Promise<void>;
  /** A tar of what a path leads to. It is empty if that goes to `sink`. */
  copyOut(id: string, path: string, sink?: Sink): Promise<Uint8Array>;
  /** The absolute path at which a link in a container ends. Nothing, if the path is no link. */
  linkTarget(id: string, path: string): Promise<string | undefined>;

  /** Runs a command in a container. If that fails, it throws an `ExitError`. If it is given up, it is ended there too. */
  exec(container: string, settings: ExecSettings, task: Task): Promise<Output>;
  /** The same in a new container, which stays afterwards unless it has `rm`. */
  run(settings: ContainerSettings, task: Task): Promise<Output>;
  /** A quicker `exec`, for a short command that may be run twice. `timeout` is in milliseconds. */
  check(container: string, command: readonly string[], timeout: number, signal?: AbortSignal): Promise<Finished>;
  /** What a container's processes have done so far: all, or those that have this `NAME=value` in their environment. */
  workDone(container: string, variable?: string): Promise<Work>;
  /** Ends the commands that still run in a container with this `NAME=value`. Ending the wait for one does not. */
  endCommand(container: string, variable: string): Promise<void>;

  listNetworks(): Promise<Network[]>;
  createNetwork(settings: NetworkCreateOptions): Promise<void>;
  removeNetwork(name: string): Promise<void>;
  connect(network: string, container: string, endpoint: EndpointSettings): Promise<void>;
  disconnect(network: string, container: string): Promise<void>;

  /** `label` is `name=value`. */
  listVolumes(label?: string): Promise<Volume[]>;
  inspectVolumes(names: readonly string[]): Promise<Volume[]>;
  /** It does no harm to one that exists. */
  createVolume(name: string, settings?: VolumeSettings): Promise<void>;
  removeVolumes(names: readonly string[], options?: { readonly holdData?: boolean }): Promise<void>;

  /** By the name or id that was asked for. */
  inspectImages(names: readonly string[]): Promise<Map<string, Image>>;
  /** `onBytes` is told how many have arrived so far. */
  pullImage(name: string, platform?: string, onBytes?: (bytes: number) => void): Promise<void>;
  tagImage(image: string, name: string): Promise<void>;
  removeImage(image: string): Promise<void>;
}

export interface ComposeApi {
  installation(): Promise<Installation>;
  /** Throws an `ExitError` if Compose refuses the file. */
  validate(input: ComposeInput): Promise<void>;
  /** By service: the hash of its settings, which Compose puts on a container that it makes from them. */
  hashes(input: ComposeInput): Promise<Map<string, string>>;
  /** Creates the services' containers, or stops and replaces outdated ones. It starts none. */
  create(input: ComposeInput, creation: ComposeCreation): Promise<void>;
  /** Creates what a service and its dependencies lack, and replaces nothing. */
  createMissing(input: ComposeInput, service: string): Promise<void>;
  /** Starts a service's containers, with its hooks. */
  start(input: ComposeInput, service: string): Promise<void>;
  build(input: ComposeInput, service: string, signal?: AbortSignal): Promise<void>;
  logs(project: string, request: LogRequest, onLine: (line: Line) => void): Promise<void>;
}

/** What carries out the calls of an API. It can make none without a wait, and only a deadline gives it one. */
export type Driver<Api> = {
  [Name in keyof Api]: Api[Name] extends (...args: infer Args) => infer Answer
    ? (wait: Wait, ...args: Args) => Answer
    : never;
};

export interface ContainerFilter {
  /** As `name=value`. */
  readonly label?: string;
  /** It has any of these. */
  readonly volumes?: readonly string[];
}

export interface ContainerRow {
  readonly id: string;
  readonly name: string;
  readonly state: string;
  /** At least those of `LISTED_LABELS` that it has. */
  readonly labels: Readonly<Record<string, string | undefined>>;
}

export type Subject = Pick<Container, "Id" | "Name">;
export type Printed = Pick<Output, "stdout" | "stderr">;

export interface Mount {
  /** A volume's name, or a path on the engine's host. With none, it is a new anonymous volume. Nothing is copied into a volume. */
  readonly source?: string;
  readonly target: string;
  readonly readOnly?: boolean;
}

/** Of a container of homeport's own. Its image is never pulled, and has no health check. */
export interface ContainerSettings {
  readonly image: string;
  /** In place of the image's entry point and command. */
  readonly command: readonly string[];
  readonly name?: string;
  readonly labels?: Labels;
  readonly user?: string;
  readonly mounts?: readonly Mount[];
  /** By default it has none. */
  readonly network?: string;
  readonly hostname?: string;
  readonly tmpfs?: string | readonly string[];
  /** It is removed when it ends. */
  readonly rm?: boolean;
  readonly restart?: "unless-stopped";
}

export interface ExecSettings {
  readonly command: readonly string[];
  readonly user?: string;
  readonly workdir?: string;
  readonly privileged?: boolean;
  readonly env?: Labels;
}

export type Streams = Pick<RunOptions, "stdin" | "stdout" | "onLine" | "signal">;

/** A command that takes as long as its work does. What it reads and prints counts as progress. */
export interface Task extends Streams {
  /** It follows "waiting for", as in "the dump of postgres". */
  readonly title: string;
  /** How many milliseconds may pass with no progress. */
  readonly silence: number;
  /** Whose work counts too: that of the command's own processes, or that of all in its container, as when a server loads a dump. */
  readonly workOf?: "command" | "container";
  /**
   * For a command that is only run under one stack's lock. If the same still runs in the container, a killed process has left it, and
   * it is ended first.
   */
  readonly isExclusive?: boolean;
}

export interface Finished {
  readonly exitCode: number;
  readonly output: string;
}

export interface Work {
  /** Of processor time. */
  readonly milliseconds: number;
  /** Read and written. */
  readonly bytes: number;
}

export interface EndpointSettings {
  readonly alias?: readonly string[];
  readonly ip?: string;
  readonly ip6?: string;
}

export interface VolumeSettings {
  readonly labels?: Labels;
  readonly driver?: string;
  readonly options?: Readonly<Record<string, string | number>>;
}

/** A Compose file that is never written down. */
export interface ComposeInput {
  readonly file: ComposeFile;
  /** By variable. */
  readonly values: Readonly<Record<string, string>>;
  /** What relative paths start from. */
  readonly folder: string;
}

export interface ComposeCreation {
  readonly services: readonly string[];
  /** The containers that they have now. */
  readonly existing: readonly Container[];
  /** Replaces them even if nothing has changed. */
  readonly force: boolean;
}

export interface LogRequest {
  /** None stands for all. */
  readonly services: readonly string[];
  readonly follow?: boolean;
  readonly tail?: string;
  readonly since?: string;
  readonly timestamps?: boolean;
}
