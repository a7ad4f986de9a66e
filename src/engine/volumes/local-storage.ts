import { isHostPath } from "../../core/paths.ts";
import type { Plan, VolumePlacement } from "../../stack/plan/plan.ts";
import type { Engine } from "../docker/engine.ts";
import type { VolumeUnit } from "../units.ts";
import type { VolumeAccess } from "./access.ts";
import { LocalAccess, runningWriters } from "./access.ts";
import type { DataPlace, DiskUsage } from "./files.ts";
import { VolumeFiles } from "./files.ts";
import { nearestExisting } from "./host-paths.ts";
import { createLastingVolume, type Held, hold, release } from "./lasting.ts";
import { removeScratchOf } from "./scratch.ts";
import type { AnonymousVolume, Storage, Writers } from "./storage.ts";
import type { VolumeTools } from "./tools.ts";
import { localRunner } from "./tools.ts";
import { deleteVolumes, ensureVolume } from "./volume.ts";
/** The volumes on the engine itself. */
export abstract class LocalStorage implements Storage {
  constructor(protected readonly engine: Engine) {}

  abstract forget(project: string): Promise<void>;
  abstract anonymous(project: string): Promise<AnonymousVolume[]>;

  ensure(unit: VolumeUnit, stack: string): Promise<void> {
    return ensureVolume(this.engine, unit, stack);
  }

  async createBeside(_other: string, volume: string, labels: Readonly<Record<string, string>>): Promise<void> {
    await createLastingVolume(this.engine, volume, labels);
  }

  async existing(names: readonly string[]): Promise<string[]> {
    return (await this.engine.volumesNamed(names.filter((name) => !isHostPath(name)))).map(({ Name }) => Name);
  }

  async remove(_tools: VolumeTools, names: readonly string[]): Promise<void> {
    await deleteVolumes(this.engine, await this.existing(names));
  }

  async access(
    plan: Plan,
    key: string,
    _values: Readonly<Record<string, string>>,
    service?: string,
  ): Promise<VolumeAccess> {
    return new LocalAccess(this.engine, plan, key, service);
  }

  async files(tools: VolumeTools, name: string, excluded?: readonly string[]): Promise<VolumeFiles> {
    return new VolumeFiles(localRunner(this.engine, tools), name, excluded);
  }

  async usage(tools: VolumeTools, { name, excluded }: DataPlace, _placement?: VolumePlacement): Promise<DiskUsage> {
    const runner = localRunner(this.engine, tools);
    if (!isHostPath(name)) return new VolumeFiles(runner, (await this.existing([name]))[0], excluded).usage();
    const nearest = await nearestExisting(this.engine, tools, name);
    return new VolumeFiles(runner, nearest, nearest === name ? excluded : ["*"]).usage();
  }

  async writersOf(_project: string, names: readonly string[]): Promise<Writers> {
    return { containers: (await runningWriters(this.engine, names)).map(({ Id }) => Id) };
  }

  async pause(_project: string, { containers }: Writers): Promise<void> {
    await this.engine.docker.pauseContainers(containers);
  }

  async unpause(_project: string, writers: Writers): Promise<void> {
    const { engine } = this;
    const paused = (await engine.containers(writers.containers)).filter(({ State }) => State.Status === "paused");
    await engine.docker.unpauseContainers(paused.map(({ Id }) => Id));
  }

  hold({ project, image }: VolumeTools, held: Held): Promise<void> {
    return hold(this.engine, project, image, held);
  }

  release(project: string): Promise<void> {
    return release(this.engine, project);
  }

  removeScratch(project: string): Promise<void> {
    return removeScratchOf(this.engine, project);
  }
}
