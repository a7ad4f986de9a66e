import { allOrFirstFailure } from "../../core/promises.ts";
import type { Plan, VolumePlacement } from "../../stack/plan/plan.ts";
import { volumeNameIn } from "../../stack/plan/relations.ts";
import { HOLDER_LABEL, HOME_LABEL } from "../../stack/targets/swarm.ts";
import { ensureImage } from "../docker/images.ts";
import type { VolumeUnit } from "../units.ts";
import type { VolumeAccess } from "../volumes/access.ts";
import type { DataPlace, DiskUsage } from "../volumes/files.ts";
import { VolumeFiles } from "../volumes/files.ts";
import { LocalStorage } from "../volumes/local-storage.ts";
import type { AnonymousVolume, Writers } from "../volumes/storage.ts";
import type { VolumeTools } from "../volumes/tools.ts";
import { deleteVolumes, ownerLabels, volumeName } from "../volumes/volume.ts";
import { writes } from "./displacement.ts";
import { type Manager, OWNER_LABEL } from "./manager.ts";
import { holderFor } from "./placement.ts";
import { nameInStack, type SwarmServices } from "./services.ts";
import { WorkerAccess } from "./worker-access.ts";
import { removeWorkerJobs, WorkerJobs } from "./worker-jobs.ts";

type Labels = Readonly<Record<string, string>>;

/** Swarm removes a service's containers a moment after the service. */
const CONTAINERS_LINGER = 10_000;

/** The volumes of a swarm. A node's labels say which it holds, and those on the manager are reached as on any engine. */
export class SwarmStorage extends LocalStorage {
  readonly #manager: Manager;

  constructor(private readonly services: SwarmServices) {
    super(services.manager);
    this.#manager = services.manager;
  }

  /** Another node makes its own when a task first mounts it. */
  override async ensure(unit: VolumeUnit, stack: string): Promise<void> {
    const name = volumeName(unit);
    const holder = unit.placement && (await holderFor(this.#manager, name, unit.placement));
    if (!holder || holder.ID === (await this.#manager.self()).node) await super.ensure(unit, stack);
    if (holder && !holder.Spec.Labels?.[HOLDER_LABEL + name])
      await this.#label(holder.ID, name, ownerLabels(unit, stack));
  }

  override async createBeside(other: string, name: string, labels: Labels): Promise<void> {
    const worker = await this.#workerOf(other);
    return worker ? this.#label(worker, name, labels) : super.createBeside(other, name, labels);
  }

  override async existing(names: readonly string[]): Promise<string[]> {
    return (await this.#manager.volumes()).map(({ Name }) => Name).filter((name) => names.includes(name));
  }

  /** A manager cannot remove another node's volume, so that one is left empty. */
  override async remove(tools: VolumeTools, names: readonly string[]): Promise<void> {
    const volumes = (await this.#manager.volumes()).filter(({ Name }) => names.includes(Name));
    const own = volumes.flatMap(({ Name, node }) => (node ? [] : Name));
    await deleteVolumes(this.#manager, own, { patience: CONTAINERS_LINGER });
    for (const { Name } of volumes.filter(({ node }) => node)) {
      await ensureImage(this.#manager, tools.image);
      await (await this.files(tools, Name)).replace(undefined);
    }
    await this.#unlabel(names.flatMap((name) => [HOLDER_LABEL + name, OWNER_LABEL + name]));
  }

  forget(project: string): Promise<void> {
    return this.#unlabel([HOME_LABEL + project]);
  }

  override async access(plan: Plan, key: string, values: Labels, service?: string): Promise<VolumeAccess> {
    const name = volumeNameIn(plan, key);
    const node = await this.#workerOf(name);
    if (!node) return super.access(plan, key, values, service);
    return new WorkerAccess(new WorkerJobs(this.services, plan, { name, node }), plan, key, values);
  }

  override async files(tools: VolumeTools, name: string, excluded?: readonly string[]): Promise<VolumeFiles> {
    const node = await this.#workerOf(name);
    if (!node) return super.files(tools, name, excluded);
    return new VolumeFiles(new WorkerJobs(this.services, tools, { name, node }).runner(tools.image), name, excluded);
  }

  override async usage(tools: VolumeTools, place: DataPlace, placement?: VolumePlacement): Promise<DiskUsage> {
    const { name, excluded } = place;
    const [existing] = await this.existing([name]);
    const node = existing
      ? await this.#workerOf(name)
      : placement && (await holderFor(this.#manager, name, placement)).ID;
    if (!node || node === (await this.#manager.self()).node) return super.usage(tools, place);
    const runner = new WorkerJobs(this.services, tools, { name, node }).runner(tools.image);
    const usage = await new VolumeFiles(runner, existing, excluded).usage();
    return { ...usage, disk: `${usage.disk} on the node ${node}` };
  }

  /** A manager cannot pause a worker's task. */
  override async writersOf(project: string, names: readonly string[]): Promise<Writers> {
    const onWorkers = (await this.#manager.volumes()).flatMap(({ Name, node }) =>
      node && names.includes(Name) ? Name : [],
    );
    const services = (await this.#manager.services(project)).flatMap((service) => {
      const replicas = service.Spec.Mode.Replicated?.Replicas;
      return replicas && writes(service, onWorkers) ? [[nameInStack(service), replicas] as const] : [];
    });
    return { ...(await super.writersOf(project, names)), services: Object.fromEntries(services) };
  }

  override async pause(project: string, writers: Writers): Promise<void> {
    await allOrFirstFailure(Object.keys(writers.services ?? {}).map((name) => this.services.stop(project, name)));
    await super.pause(project, writers);
  }

  override async unpause(project: string, writers: Writers): Promise<void> {
    await super.unpause(project, writers);
    await allOrFirstFailure(
      Object.entries(writers.services ?? {}).map(([name, replicas]) => this.services.start(project, name, replicas)),
    );
  }

  /** Swarm deletes them with their task, so they are no place for data. */
  async anonymous(): Promise<AnonymousVolume[]> {
    return [];
  }

  override async removeScratch(project: string): Promise<void> {
    await super.removeScratch(project);
    await removeWorkerJobs(this.services, project);
  }

  async #workerOf(name: string): Promise<string | undefined> {
    return (await this.#manager.volumes()).find(({ Name }) => Name === name)?.node;
  }

  #label(node: string, name: string, labels: Labels): Promise<void> {
    const owner = new URLSearchParams(labels).toString();
    return this.services.labelNode({ node, labels: { [HOLDER_LABEL + name]: "true", [OWNER_LABEL + name]: owner } });
  }

  async #unlabel(labels: readonly string[]): Promise<void> {
    const manager = this.#manager;
    for (const { ID: node, Spec } of await manager.nodes()) {
      const remove = labels.filter((label) => Spec.Labels?.[label]);
      if (remove.length > 0) await manager.swarm.labelNode(node, { remove });
    }
  }
}
