import type { Line } from "../../command/execute.ts";
import type { Report } from "../../core/codes.ts";
import { digest, groupBy, unique } from "../../core/data.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { adaptationJobName } from "../adaptation.ts";
import type { LogRequest } from "../docker/api.ts";
import type { Engine } from "../docker/engine.ts";
import { ensureImage, missingImages } from "../docker/images.ts";
import { serviceOf } from "../docker/labels.ts";
import { ensureNetwork, removeNetwork } from "../docker/network.ts";
import type { Records } from "../locking/records.ts";
import type {
  AbandonedMount,
  Adoption,
  Deployed,
  DeployedFrom,
  Findings,
  Observed,
  Orchestrator,
  ServiceChange,
  ServiceSnapshot,
  ServiceStatus,
} from "../orchestrator.ts";
import type { NetworkUnit, ServiceName, ServiceUnit } from "../units.ts";
import type { Storage } from "../volumes/storage.ts";
import { abandonedMounts } from "./abandoned-mounts.ts";
import { foreseeAdoption } from "./adoption.ts";
import { type ComposeContext, composeContext } from "./context.ts";
import { deployService } from "./deploy.ts";
import { describeDrift, identitiesOf } from "./drift.ts";
import { followFailure, followSuccess } from "./followers.ts";
import { needsComposeToStart } from "./hooks.ts";
import { assertComposeIsUsable, composeFindings } from "./preflight.ts";
import { changeService } from "./replace.ts";
import { removeService, startService, stopService } from "./service.ts";
import { imageOf } from "./service-file.ts";
import { Snapshot } from "./snapshot.ts";
import { removeTemporaryReplica } from "./start-first.ts";
import { serviceStatuses } from "./status.ts";
import { ComposeStorage } from "./storage.ts";

const IMAGES_REMEMBERED = 50;

/** A stack as a Compose project on one engine, which is Docker or Podman. */
export class ComposeOrchestrator implements Orchestrator {
  readonly records: Records;
  readonly storage: Storage;
  readonly #context: ComposeContext;
  readonly #seen: Snapshot;

  constructor(
    readonly engine: Engine,
    onProgress: Report,
  ) {
    this.#context = composeContext(engine, onProgress);
    this.#seen = new Snapshot(engine, this.#context.run);
    this.records = this.#context.records;
    this.storage = new ComposeStorage(engine, this.#context.anonymousVolumes);
  }

  async withEmptyCache(): Promise<Orchestrator> {
    return new ComposeOrchestrator(this.engine, () => {});
  }

  assertUsable(): Promise<string | undefined> {
    return assertComposeIsUsable(this.engine);
  }

  preflight(plan: Plan, values: Readonly<Record<string, string>>): Promise<Findings> {
    return composeFindings(this.engine, plan, values);
  }

  async isHealthyOn({ project }: Plan, service: string, image: string): Promise<boolean> {
    const containers = await this.engine.containersOf(project, service);
    return containers.some(({ State, Config }) => State.Health?.Status === "healthy" && Config.Image === image);
  }

  abandonedMounts(plan: Plan): Promise<AbandonedMount[]> {
    return abandonedMounts(this.engine, plan);
  }

  adoption(unit: ServiceUnit): Promise<Adoption | undefined> {
    return foreseeAdoption(this.engine, unit);
  }

  async deploy(change: ServiceChange): Promise<Deployed> {
    const context = this.#context;
    const { unit, revision, deployed } = change;
    const containers = await changeService(context, change).catch(async (error) => {
      if (revision) await followFailure(context, unit.project);
      throw error;
    });
    if (revision) await followSuccess(context, unit, revision);
    const images = unique([...containers.map(({ Image }) => Image), ...(deployed?.images ?? [])]);
    return { identities: identitiesOf(containers), images: images.slice(0, IMAGES_REMEMBERED) };
  }

  async observe(from: DeployedFrom, deployed: Deployed | undefined): Promise<Observed | undefined> {
    const { unit } = from;
    if (deployed) this.#context.run.remember(from);
    const containers = await this.#seen.containers(unit.project, unit.name);
    if (containers.length === 0 && deployed?.identities.length !== 0) return undefined;
    const drift = deployed && (await describeDrift(this.#seen, unit, deployed.identities));
    return { image: containers[0]?.Config.Image, drift };
  }

  async remove(service: ServiceName, unit?: ServiceUnit): Promise<void> {
    if (unit?.startFirst) await removeTemporaryReplica(this.#context, unit);
    // A deploy that was killed may have left it, still at work.
    if (unit?.adapt) await removeService(this.#context, { ...unit, kind: "job", name: adaptationJobName(unit.name) });
    await removeService(this.#context, service, unit);
  }

  async snapshot(project: string): Promise<ServiceSnapshot[]> {
    const byService = groupBy(await this.engine.containersOf(project), serviceOf);
    return [...byService].map(([name, containers]) => ({
      name,
      isRunning: containers.some(({ State }) => ["running", "restarting", "paused"].includes(State.Status)),
      identity: digest(containers.map(({ Id }) => Id).sort()),
      image: containers[0]?.Image ?? "",
      imageName: containers[0]?.Config.Image ?? "",
      replicas: containers.length,
      volumes: unique(containers.flatMap(({ Mounts }) => Mounts.flatMap(({ Name, Source }) => Name || Source || []))),
    }));
  }

  async stop(project: string, service: string, unit?: ServiceUnit): Promise<void> {
    await stopService(this.#context, project, service, unit);
  }

  async putBack(project: string, { name, identity, image }: ServiceSnapshot, deployed?: DeployedFrom): Promise<void> {
    const isAsItWas = (await this.snapshot(project)).some((now) => now.name === name && now.identity === identity);
    const unit = deployed?.unit;
    if (!unit || (isAsItWas && !needsComposeToStart(unit)))
      return startService(this.#context, project, name, unit?.deadline);
    // If a clean-up has removed the very image, its name is pulled or built again.
    const isThere = (await missingImages(this.engine, [image])).length === 0;
    if (!isThere && !unit.spec.build) await ensureImage(this.engine, imageOf(unit));
    await deployService(this.#context, unit, { imageId: isThere ? image : undefined });
  }

  applyNetwork(unit: NetworkUnit, previous?: NetworkUnit): Promise<void> {
    return previous ? this.#context.networks.replace(unit, previous) : ensureNetwork(this.engine, unit);
  }

  removeNetwork(unit: NetworkUnit): Promise<void> {
    return removeNetwork(this.engine, unit);
  }

  status(plan: Plan, { isJustDeployed = false } = {}): Promise<ServiceStatus[]> {
    return serviceStatuses(this.engine, plan, isJustDeployed);
  }

  logs({ project }: Plan, request: LogRequest, onLine: (line: Line) => void): Promise<void> {
    return this.engine.compose.logs(project, request, onLine);
  }
}
