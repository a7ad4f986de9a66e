import type { Readable } from "node:stream";
import type { Container } from "../../command/parsers/docker.ts";
import { isHostPath, isInside } from "../../core/paths.ts";
import { pollUntil } from "../../core/poll.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Sink } from "../../core/streams.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { volumeFolder, volumeNameIn, writerOf } from "../../stack/plan/relations.ts";
import type { Engine } from "../docker/engine.ts";
import { missingPathIn } from "../docker/errors.ts";
import { someImage } from "../docker/images.ts";
import { LENGTHY } from "../docker/limits.ts";
import { readFile, UnreachableFilesError } from "../files/archive.ts";
import { gate } from "../health/gate.ts";
import { healthCheckOf, probe } from "../health/probe.ts";
import { withoutDesktopPrefix } from "./real-paths.ts";
import { SCRATCH_MOUNT, SCRATCH_PREFIX, withScratch } from "./scratch.ts";

/** One volume of a plan, together with the service that keeps its data there. */
export interface VolumeAccess {
  /** The trimmed contents of those files that exist. */
  read(files: readonly string[]): Promise<string[]>;
  /** Whether its service is up, and its commands can be run. */
  canDump(): Promise<boolean>;
  dump(command: readonly string[], sink: Sink): Promise<void>;
  /** Returns once its service is healthy again. */
  load(command: readonly string[], dump: Readable, signal: AbortSignal): Promise<void>;
}

/** For a volume on the engine itself. */
export class LocalAccess implements VolumeAccess {
  readonly #volume: string;
  readonly #folder: string | undefined;
  readonly #service: string;

  constructor(
    private readonly engine: Engine,
    private readonly plan: Plan,
    key: string,
    service = writerOf(plan, key)?.[0] ?? "",
  ) {
    this.#volume = volumeNameIn(plan, key);
    this.#folder = volumeFolder(plan, key);
    this.#service = service;
  }

  /** With no container and no image to look through, there are no files yet. */
  async read(files: readonly string[]): Promise<string[]> {
    const read = async ({ Id, Mounts }: Container): Promise<string[]> => {
      const folder = Mounts.find(({ Name }) => Name === this.#volume)?.Destination ?? SCRATCH_MOUNT;
      const texts = await Promise.all(files.map((file) => readFile(this.engine, Id, `${folder}/${file}`)));
      return texts.flatMap((text) => text?.trim() ?? []);
    };
    const holder = await holderOf(this.engine, this.plan, this.#volume);
    const found =
      holder &&
      (await read(holder).catch((error) =>
        error instanceof UnreachableFilesError ? undefined : Promise.reject(error),
      ));
    if (found) return found;
    const image = await someImage(this.engine, this.plan);
    if (!image) return [];
    // A folder may hold data before its volume is made.
    const mounts = [{ source: this.#folder ?? this.#volume, target: SCRATCH_MOUNT }];
    return withScratch(this.engine, { project: this.plan.project, image, mounts }, read).catch((error) =>
      missingPathIn(error) ? [] : Promise.reject(error),
    );
  }

  async canDump(): Promise<boolean> {
    return (await runningContainerOf(this.engine, this.plan, this.#service)) !== undefined;
  }

  async dump(command: readonly string[], sink: Sink): Promise<void> {
    const { engine } = this;
    const server = await this.#server();
    const check = server.State.Health?.Status === "starting" && healthCheckOf(server);
    // A backup that catches up after a reboot meets servers that are still starting.
    const isReady = async (): Promise<boolean> =>
      !check || sink.signal.aborted || (await probe(engine, server.Id, check)).passed;
    await pollUntil(isReady, { interval: 1000, timeout: check ? check.patience : 0 });
    const words = [server.Config.Entrypoint ?? [], server.Config.Cmd ?? []].flat();
    const task = { ...sink, title: `the dump of ${this.#service}`, silence: LENGTHY, workOf: "command" } as const;
    const env = { HOMEPORT_COMMAND: words.join("\n") };
    await engine.docker.exec(server.Id, { command, env }, { ...task, isExclusive: true });
  }

  async load(command: readonly string[], stdin: Readable, signal: AbortSignal): Promise<void> {
    const { engine } = this;
    const name = this.#service;
    const server = await this.#server();
    const task = { stdin, signal, title: `${name} to load its dump`, silence: LENGTHY, workOf: "container" } as const;
    await engine.docker.exec(server.Id, { command }, task);
    // Loading may have restarted its processes.
    await gate(engine, { name, kind: "service", deadline: this.plan.services[name]?.deadline }, server, { signal });
  }

  async #server(): Promise<Container> {
    const server = await runningContainerOf(this.engine, this.plan, this.#service);
    if (server) return server;
    throw new HomeportError({ message: `${this.#service} is not running` });
  }
}

/** The running containers that can write to any of these volumes, whoever's they are. */
export async function runningWriters(engine: Engine, volumes: readonly string[]): Promise<Container[]> {
  const running = (await engine.listContainers()).flatMap(({ id, state }) => (state === "running" ? id : []));
  return (await engine.containers(running)).filter(
    ({ Name, Mounts }) => !Name.startsWith(`/${SCRATCH_PREFIX}`) && Mounts.some((mount) => writesTo(mount, volumes)),
  );
}

/** The one of these volumes and host paths that a mount can write to. */
export function writesTo(
  { Type, Name, Source, RW }: Container["Mounts"][number],
  names: readonly string[],
): string | undefined {
  const source = withoutDesktopPrefix(Source);
  const leadsTo = (name: string): boolean =>
    isHostPath(name) ? Type === "bind" && isInside(source, name) : name === Name;
  return RW ? names.find(leadsTo) : undefined;
}

/** A container of the stack's that has a volume, and a running one if there is one. */
export async function holderOf(engine: Engine, plan: Plan, volume: string): Promise<Container | undefined> {
  const holders = (await engine.containersOf(plan.project)).filter(({ Mounts }) =>
    Mounts.some(({ Name }) => Name === volume),
  );
  return holders.find(({ State }) => State.Status === "running") ?? holders[0];
}

export async function runningContainerOf(engine: Engine, plan: Plan, service: string): Promise<Container | undefined> {
  return (await engine.containersOf(plan.project, service)).find(({ State }) => State.Status === "running");
}
