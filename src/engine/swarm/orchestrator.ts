import type { Line } from "../../command/execute.ts";
import { digest, once, unique } from "../../core/data.ts";
import type { Problem } from "../../core/problem.ts";
import { engineName, type Plan } from "../../stack/plan.ts";
import { HOLDER_LABEL, HOME_LABEL } from "../../stack/targets/swarm.ts";
import type { Connection } from "../connection.ts";
import type { Volume } from "../engine.ts";
import { healthCheckOf } from "../gate/probe.ts";
import { isSameImage } from "../images.ts";
import { ensureNetwork } from "../network.ts";
import {
  type Deployed,
  type LogRequest,
  type Observed,
  type Orchestrator,
  type ServiceChange,
  type ServiceStatus,
  statusOf,
} from "../orchestrator.ts";
import type { NetworkUnit, ServiceUnit, VolumeUnit } from "../units.ts";
import { deleteVolumes, ensureVolume, ownerLabels, volumeName } from "../volume.ts";
import { LocalAccess, type VolumeAccess } from "../volume-access.ts";
import { Manager, OWNER_LABEL, type SwarmService, serviceName } from "./manager.ts";
import { recreateOverlay, removeOverlay } from "./network.ts";
import { holderFor } from "./placement.ts";
import { assertSwarmIsUsable, swarmProblems } from "./preflight.ts";
import { SwarmServices } from "./services.ts";
import { hasEnded, hostOf, isDone, shortfall, wantedTasks } from "./tasks.ts";
import { WorkerAccess } from "./worker-access.ts";

type Values = Readonly<Record<string, string>>;

/** A stack as Swarm services, across the nodes of one swarm. Its plans are those made fit for Swarm. */
export class SwarmOrchestrator implements Orchestrator {
  readonly engine: Manager;
  readonly #services: SwarmServices;
  readonly #seen = new Map<string, () => Promise<SwarmService[]>>();

  constructor(folder: string, connection: Connection, onProgress: (line: string) => void) {
    this.engine = new Manager(folder, connection);
    this.#services = new SwarmServices(this.engine, onProgress);
  }

  async assertUsable(): Promise<undefined> {
    await assertSwarmIsUsable(this.engine);
  }

  preflight(plan: Plan, values: Values): Promise<Problem[]> {
    return swarmProblems(this.engine, plan, values);
  }

  async runsWell({ project }: Plan, name: string, image: string): Promise<boolean> {
    const service = await this.engine.service(project, name);
    return Boolean(service && !shortfall(service) && hasCheck(service) && isSameImage(imageOf(service), image));
  }

  async deploy({ unit, fingerprints, previous, deployed }: ServiceChange): Promise<Deployed> {
    const mayUndo = previous?.kind === "service" && deployed !== undefined;
    const { Spec } = await this.#services.deploy(unit, fingerprints, { mayUndo });
    return { identities: [digest(Spec)], images: [] };
  }

  async observe({ project, name }: ServiceUnit, deployed: Deployed | undefined): Promise<Observed | undefined> {
    const look = this.#seen.get(project) ?? once(() => this.engine.services(project));
    this.#seen.set(project, look);
    const service = (await look()).find(({ Spec }) => Spec.Name === serviceName(project, name));
    if (!service) return undefined;
    const drift = digest(service.Spec) === deployed?.identities[0] ? shortfall(service) : "updated with other settings";
    return { image: imageOf(service), drift };
  }

  remove(unit: ServiceUnit): Promise<void> {
    return this.#services.remove(unit);
  }

  applyNetwork(unit: NetworkUnit, anew: boolean): Promise<void> {
    return anew ? recreateOverlay(this.#services, unit) : ensureNetwork(this.engine, unit);
  }

  async removeNetwork(unit: NetworkUnit): Promise<void> {
    await removeOverlay(this.engine, unit);
  }

  /** Another node makes its own when a task first mounts it. */
  async ensureVolume(unit: VolumeUnit, stack: string): Promise<void> {
    const [{ engine }, name] = [this, volumeName(unit)];
    const holder = unit.placement && (await holderFor(engine, name, unit.placement));
    if (!holder || holder.ID === (await engine.self()).node) await ensureVolume(engine, unit, stack);
    if (!holder || holder.Spec.Labels?.[HOLDER_LABEL + name]) return;
    const owner = new URLSearchParams(ownerLabels(unit, stack)).toString();
    await this.#services.labelNode({
      node: holder.ID,
      labels: { [HOLDER_LABEL + name]: "true", [OWNER_LABEL + name]: owner },
    });
  }

  async access(plan: Plan, key: string, values: Values): Promise<VolumeAccess> {
    const name = engineName(plan.project, key, plan.volumes[key]?.spec ?? {});
    const node = (await this.engine.volumes()).find(({ Name }) => Name === name)?.node;
    return node
      ? new WorkerAccess(this.#services, { plan, key, name, node, values })
      : new LocalAccess(this.engine, plan, key);
  }

  /** A manager cannot remove another node's volume, so that one is left empty. */
  async deleteVolumes(plan: Plan, volumes: readonly Volume[]): Promise<void> {
    const { engine } = this;
    await deleteVolumes(
      engine,
      volumes.filter(({ node }) => !node),
      { patience: 10_000 },
    );
    for (const { Name: name, node } of volumes) {
      if (node) await new WorkerAccess(this.#services, { plan, key: "", name, node, values: {} }).erase();
    }
    const labels = [
      HOME_LABEL + plan.project,
      ...volumes.flatMap(({ Name }) => [HOLDER_LABEL + Name, OWNER_LABEL + Name]),
    ];
    for (const { ID: node, Spec } of await engine.nodes()) {
      const labelRm = labels.filter((label) => Spec.Labels?.[label]);
      if (labelRm.length > 0) await engine.run(engine.docker.node.update({ node, labelRm }));
    }
  }

  async status(plan: Plan): Promise<ServiceStatus[]> {
    const [services, nodes] = await Promise.all([this.engine.services(plan.project), this.engine.nodes()]);
    return Object.entries(plan.services).map(([name, { kind }]) => {
      const service = services.find(({ Spec }) => Spec.Name === serviceName(plan.project, name));
      if (!service) return statusOf(plan, name, []);
      const hosts = (kind === "job" ? service.tasks : wantedTasks(service)).flatMap(
        (task) => hostOf(task, nodes) ?? [],
      );
      return {
        ...statusOf(plan, name, [stateOf(service, kind)]),
        image: imageOf(service),
        nodes: unique(hosts).sort(),
      };
    });
  }

  async logs({ project }: Plan, { services, ...options }: LogRequest, onLine: (line: Line) => void): Promise<void> {
    const { engine } = this;
    const wanted = services.map((name) => serviceName(project, name));
    const names = (await engine.services(project))
      .map(({ Spec }) => Spec.Name)
      .filter((name) => wanted.length === 0 || wanted.includes(name));
    await Promise.all(
      names.map((service) =>
        engine.run(engine.docker.service.logs({ ...options, service, noTaskIds: true }), { onLine }),
      ),
    );
  }
}

function imageOf({ Spec }: SwarmService): string {
  return Spec.TaskTemplate.ContainerSpec.Image;
}

function hasCheck({ Spec }: SwarmService): boolean {
  return healthCheckOf({ Config: Spec.TaskTemplate.ContainerSpec }) !== undefined;
}

function stateOf(service: SwarmService, kind: ServiceStatus["kind"]): string {
  if (kind === "service") return shortfall(service) ?? (hasCheck(service) ? "healthy" : "running");
  if (isDone(service)) return "done";
  return service.tasks.every(hasEnded) ? "failed" : "running";
}
