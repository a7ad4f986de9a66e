import type { Line } from "../../command/execute.ts";
import type { Report } from "../../core/codes.ts";
import { digest, once, unique } from "../../core/data.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { LogRequest } from "../docker/api.ts";
import type { Connection } from "../docker/connection.ts";
import { isSameImage } from "../docker/images.ts";
import { ensureNetwork } from "../docker/network.ts";
import { healthCheckOf } from "../health/probe.ts";
import { configCarrier, Records } from "../locking/records.ts";
import type { Adoption, DeployedFrom, Findings, ServiceSnapshot } from "../orchestrator.ts";
import {
  type Deployed,
  type Observed,
  type Orchestrator,
  type ServiceChange,
  type ServiceStatus,
  statusOf,
} from "../orchestrator.ts";
import type { NetworkUnit, ServiceName, ServiceUnit } from "../units.ts";
import type { Storage } from "../volumes/storage.ts";
import { deployAdapted } from "./adaptation.ts";
import { Manager, type SwarmService, serviceName } from "./manager.ts";
import { recreateOverlay, removeOverlay } from "./network.ts";
import { assertSwarmIsUsable, swarmProblems } from "./preflight.ts";
import { nameInStack, SwarmServices } from "./services.ts";
import { SwarmStorage } from "./storage.ts";
import { hasEnded, hostOf, isDone, missingTasks, wantedTasks } from "./tasks.ts";
import { isWorkerJob } from "./worker-jobs.ts";

type Values = Readonly<Record<string, string>>;

/** A stack as Swarm services, across the nodes of one swarm. Its plans are those made fit for Swarm. */
export class SwarmOrchestrator implements Orchestrator {
  readonly engine: Manager;
  readonly records: Records;
  readonly storage: Storage;
  readonly #services: SwarmServices;
  readonly #seen = new Map<string, () => Promise<SwarmService[]>>();

  constructor(folder: string, connection: Connection, onProgress: Report) {
    this.engine = new Manager(folder, connection);
    this.#services = new SwarmServices(this.engine, onProgress);
    this.records = new Records(this.engine, configCarrier(this.engine.swarm));
    this.storage = new SwarmStorage(this.#services);
  }

  async withEmptyCache(): Promise<Orchestrator> {
    return new SwarmOrchestrator(this.engine.folder, this.engine.connection, () => {});
  }

  async assertUsable(): Promise<undefined> {
    await assertSwarmIsUsable(this.engine);
  }

  async preflight(plan: Plan, values: Values): Promise<Findings> {
    return { problems: await swarmProblems(this.engine, plan, values), warnings: [] };
  }

  async isHealthyOn({ project }: Plan, name: string, image: string): Promise<boolean> {
    const service = await this.engine.service(project, name);
    return Boolean(service && !missingTasks(service) && hasCheck(service) && isSameImage(imageOf(service), image));
  }

  async adoption({ project, name }: ServiceUnit): Promise<Adoption | undefined> {
    const reason = "Swarm replaces its tasks only if their settings differ";
    return (await this.engine.service(project, name)) && { effect: "updated", reason };
  }

  async deploy(change: ServiceChange): Promise<Deployed> {
    const { Spec } = await deployAdapted(this.#services, change);
    return { identities: [digest(Spec)], images: [] };
  }

  async observe(
    { unit: { project, name } }: DeployedFrom,
    deployed: Deployed | undefined,
  ): Promise<Observed | undefined> {
    const look = this.#seen.get(project) ?? once(() => this.engine.services(project));
    this.#seen.set(project, look);
    const service = (await look()).find(({ Spec }) => Spec.Name === serviceName(project, name));
    if (!service) return undefined;
    const drift =
      digest(service.Spec) === deployed?.identities[0] ? missingTasks(service) : "updated with other settings";
    return { image: imageOf(service), drift };
  }

  remove(service: ServiceName): Promise<void> {
    return this.#services.remove(service);
  }

  async snapshot(project: string): Promise<ServiceSnapshot[]> {
    const services = (await this.engine.services(project)).filter((service) => !isWorkerJob(nameInStack(service)));
    return services.map((service) => {
      const { Mode, TaskTemplate } = service.Spec;
      return {
        name: nameInStack(service),
        isRunning: Boolean(Mode.Global ?? Mode.Replicated?.Replicas),
        identity: digest([service.ID, TaskTemplate]),
        image: imageOf(service),
        imageName: imageOf(service),
        replicas: Mode.Replicated?.Replicas ?? 1,
        volumes: (TaskTemplate.ContainerSpec.Mounts ?? []).flatMap(
          ({ Type, Source }) => (Type === "volume" && Source) || [],
        ),
      };
    });
  }

  stop(project: string, service: string): Promise<void> {
    return this.#services.stop(project, service);
  }

  async putBack(project: string, snapshot: ServiceSnapshot, deployed?: DeployedFrom): Promise<void> {
    const { name, identity, replicas } = snapshot;
    const isAsItWas = (await this.snapshot(project)).some((now) => now.name === name && now.identity === identity);
    if (isAsItWas || !deployed) return this.#services.start(project, name, replicas, deployed?.unit.deadline);
    const { unit, fingerprints } = deployed;
    await this.#services.deploy({ ...unit, spec: { ...unit.spec, image: snapshot.image } }, fingerprints);
  }

  applyNetwork(unit: NetworkUnit, previous?: NetworkUnit): Promise<void> {
    return previous ? recreateOverlay(this.#services, unit) : ensureNetwork(this.engine, unit);
  }

  async removeNetwork(unit: NetworkUnit): Promise<void> {
    await removeOverlay(this.engine, unit);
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
    await Promise.all(names.map((service) => engine.swarm.logs(service, options, onLine)));
  }
}

function imageOf({ Spec }: SwarmService): string {
  return Spec.TaskTemplate.ContainerSpec.Image;
}

function hasCheck({ Spec }: SwarmService): boolean {
  return healthCheckOf({ Config: Spec.TaskTemplate.ContainerSpec }) !== undefined;
}

function stateOf(service: SwarmService, kind: ServiceStatus["kind"]): string {
  if (kind === "service") return missingTasks(service) ?? (hasCheck(service) ? "healthy" : "running");
  if (isDone(service)) return "done";
  return service.tasks.every(hasEnded) ? "failed" : "running";
}
