import type { Readable, Writable } from "node:stream";
import type { Container } from "../command/parsers/docker.ts";
import { HomeportError } from "../core/problem.ts";
import { engineName, type Plan } from "../stack/plan.ts";
import { writerOf } from "../stack/relations.ts";
import type { Engine } from "./engine.ts";
import { readFile } from "./files/archive.ts";
import { gate } from "./gate/gate.ts";
import { someImage } from "./images.ts";
import { SCRATCH_MOUNT, withVolume } from "./scratch.ts";

export interface Sink {
  readonly stdout: Writable;
  readonly signal: AbortSignal;
}

/** The data on one volume of a stack, wherever that is. A tar has it in a folder named like `SCRATCH_MOUNT`. */
export interface VolumeAccess {
  /** The trimmed contents of those files that exist. */
  read(files: readonly string[]): Promise<string[]>;
  /** Whether its service is up, and its commands can be run. */
  canDump(): Promise<boolean>;
  dump(command: readonly string[], sink: Sink): Promise<void>;
  /** Returns once its service is healthy again. */
  load(command: readonly string[], dump: Readable): Promise<void>;
  /** A tar of its files, taken while nothing writes to them. */
  archive(sink: Sink): Promise<void>;
  extract(tar: Readable): Promise<void>;
  /** Deletes its data. It may then have to be made again. */
  erase(): Promise<void>;
}

/** For a volume on the engine itself. */
export class LocalAccess implements VolumeAccess {
  readonly #volume: string;
  readonly #service: string;

  constructor(
    private readonly engine: Engine,
    private readonly plan: Plan,
    key: string,
  ) {
    this.#volume = engineName(plan.project, key, plan.volumes[key]?.spec ?? {});
    this.#service = writerOf(plan, key)?.[0] ?? "";
  }

  /** With no container and no image to look through, there are no files yet. */
  async read(files: readonly string[]): Promise<string[]> {
    const read = async ({ Id, Mounts }: Container): Promise<string[]> => {
      const folder = Mounts.find(({ Name }) => Name === this.#volume)?.Destination;
      const texts = await Promise.all(files.map((file) => readFile(this.engine, Id, `${folder}/${file}`)));
      return texts.flatMap((text) => text?.trim() ?? []);
    };
    const holder = await holderOf(this.engine, this.plan, this.#volume);
    if (holder) return read(holder);
    const image = await someImage(this.engine, this.plan);
    return image ? withVolume(this.engine, { volume: this.#volume, image }, read) : [];
  }

  async canDump(): Promise<boolean> {
    return (await runningContainerOf(this.engine, this.plan, this.#service)) !== undefined;
  }

  async dump([command = "", ...args]: readonly string[], sink: Sink): Promise<void> {
    await this.engine.run(
      this.engine.docker.container.exec({ container: (await this.#server()).Id, command, args }),
      sink,
    );
  }

  async load([command = "", ...args]: readonly string[], stdin: Readable): Promise<void> {
    const [{ engine }, name, server] = [this, this.#service, await this.#server()];
    await engine.run(engine.docker.container.exec({ container: server.Id, interactive: true, command, args }), {
      stdin,
    });
    // Loading may have restarted its processes.
    await gate(engine, { name, kind: "service", deadline: this.plan.services[name]?.deadline }, server);
  }

  /** Frozen, the files are as a power cut would leave them. That is the most that can be had without the service's help. */
  async archive(sink: Sink): Promise<void> {
    const { engine } = this;
    const writers = (await usersOf(engine, this.#volume)).filter(
      ({ State, Mounts }) => State.Status === "running" && Mounts.some(({ Name, RW }) => Name === this.#volume && RW),
    );
    const containers = writers.map(({ Id }) => Id);
    await this.#withFiles(async ({ Id }) => {
      try {
        if (containers.length > 0) await engine.run(engine.docker.container.pause({ containers }));
        await engine.run(engine.docker.container.cp({ srcPath: `${Id}:${SCRATCH_MOUNT}`, destPath: "-" }), sink);
      } finally {
        if (containers.length > 0) await engine.docker.container.unpause({ containers }).run();
      }
    });
  }

  async extract(stdin: Readable): Promise<void> {
    const { engine } = this;
    await this.#withFiles(({ Id }) =>
      engine.run(engine.docker.container.cp({ srcPath: "-", destPath: `${Id}:/` }), { stdin }),
    );
  }

  async erase(): Promise<void> {
    const { engine } = this;
    const containers = (await usersOf(engine, this.#volume)).map(({ Id }) => Id);
    // Swarm may be removing its own at the same moment.
    if (containers.length > 0) await engine.docker.container.rm({ containers, force: true }).run();
    await engine.run(engine.docker.volume.rm({ volumes: this.#volume, force: true }));
  }

  async #server(): Promise<Container> {
    const server = await runningContainerOf(this.engine, this.plan, this.#service);
    if (server) return server;
    throw new HomeportError({ message: `${this.#service} is not running` });
  }

  async #withFiles(use: (container: Container) => Promise<unknown>): Promise<void> {
    const image = await someImage(this.engine, this.plan);
    if (!image) {
      throw new HomeportError({
        message: "the engine has none of the stack's images",
        hint: "Run `homeport up` first.",
      });
    }
    await withVolume(this.engine, { volume: this.#volume, image }, use);
  }
}

/** The containers that have a volume, whoever's they are. */
export async function usersOf(engine: Engine, volume: string): Promise<Container[]> {
  const all = await engine.containers((await engine.listContainers()).map(({ id }) => id));
  return all.filter(({ Mounts }) => Mounts.some(({ Name }) => Name === volume));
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
