import type { Line } from "../../command/execute.ts";
import type { Container } from "../../command/parsers/docker.ts";
import type { Report } from "../../core/codes.ts";
import { digest, groupBy, unique } from "../../core/data.ts";
import { followedBy } from "../../core/problem.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { LogRequest } from "../docker/api.ts";
import type { Engine } from "../docker/engine.ts";
import { ensureImage, missingImages } from "../docker/images.ts";
import { serviceOf } from "../docker/labels.ts";
import { ensureNetwork, removeNetwork } from "../docker/network.ts";
import { BUILD_CONTEXT } from "../files/fingerprints.ts";
import { Records, volumeCarrier } from "../locking/records.ts";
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
import { RolledBack } from "../orchestrator.ts";
import type { NetworkUnit, ServiceName, ServiceUnit } from "../units.ts";
import type { Storage } from "../volumes/storage.ts";
import { abandonedMounts } from "./abandoned-mounts.ts";
import { foreseeAdoption } from "./adoption.ts";
import { AnonymousVolumes } from "./anonymous-volumes.ts";
import { CurrentRun } from "./current-run.ts";
import { describeDrift, identitiesOf } from "./drift.ts";
import { Followers } from "./followers.ts";
import { needsComposeToStart } from "./hooks.ts";
import { NetworkChanges } from "./network-changes.ts";
import { assertComposeIsUsable, composeFindings } from "./preflight.ts";
import { withRollback } from "./rollback.ts";
import { Services } from "./service.ts";
import { imageOf } from "./service-file.ts";
import { Snapshot } from "./snapshot.ts";
import { StartFirst } from "./start-first.ts";
import { serviceStatuses } from "./status.ts";
import { ComposeStorage } from "./storage.ts";

const IMAGES_REMEMBERED = 50;

/** A stack as a Compose project on one engine, which is Docker or Podman. */
export class ComposeOrchestrator implements Orchestrator {
  readonly records: Records;
  readonly storage: Storage;
  readonly #services: Services;
  readonly #startFirst: StartFirst;
  readonly #seen: Snapshot;
  readonly #networks: NetworkChanges;
  readonly #followers: Followers;
  readonly #run = new CurrentRun();

  constructor(
    readonly engine: Engine,
    onProgress: Report,
  ) {
    this.records = new Records(engine, volumeCarrier(engine));
    const anonymousVolumes = new AnonymousVolumes(engine, this.records);
    this.storage = new ComposeStorage(engine, anonymousVolumes);
    this.#services = new Services(engine, this.records, anonymousVolumes, this.#run, onProgress);
    this.#startFirst = new StartFirst(engine, this.#services);
    this.#seen = new Snapshot(engine, this.#run);
    this.#followers = new Followers(engine, this.#services, this.#run, onProgress);
    this.#networks = new NetworkChanges(engine);
  }

  async afresh(): Promise<Orchestrator> {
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
    const { unit, fingerprints, deployed } = change;
    const run = this.#run;
    const deploy = async (): Promise<Container[]> => {
      try {
        const stays = change.isGateOnly || (await this.#isOnlyLocked(change));
        const containers = await (stays ? this.#gateAgain(unit) : this.#replace(change));
        run.remember({ unit, fingerprints });
        return containers;
      } catch (error) {
        if (!(error instanceof RolledBack)) run.forget(unit);
        throw error;
      }
    };
    const containers = await run.exclusively(unit, deploy).catch(async (error) => {
      if (change.revision) await this.#followers.afterFailure(unit.project);
      throw error;
    });
    if (change.revision) await this.#followers.afterSuccess(unit, change.revision);
    const images = unique([...containers.map(({ Image }) => Image), ...(deployed?.images ?? [])]);
    return { identities: identitiesOf(containers), images: images.slice(0, IMAGES_REMEMBERED) };
  }

  /** The lock file has come to name the image that the service runs anyway. */
  async #isOnlyLocked({ unit, previous, changed, recreate }: ServiceChange): Promise<boolean> {
    if (!unit.isLocked || !previous || previous.isLocked || changed.length > 0 || recreate) return false;
    return (await this.adoption(unit))?.effect === "adopted";
  }

  async #replace({
    unit,
    previous,
    deployed,
    changed,
    isUnhealthy,
    recreate,
    signal,
  }: ServiceChange): Promise<Container[]> {
    const networks = this.#networks;
    const options = {
      rebuild: changed.includes(BUILD_CONTEXT),
      signal,
      recreate: recreate || networks.hasReplacedOneOf(unit) || changed.some((name) => name !== BUILD_CONTEXT),
      restart: isUnhealthy,
    };
    const deploy = () => networks.attempt(unit, () => this.#services.deploy(unit, options));
    const putBack = async (old: ServiceUnit, imageId: string): Promise<void> => {
      await networks.rollBack(unit);
      await this.#services.deploy(old, { imageId });
    };
    const canUndo = previous?.kind === "service" && unit.kind === "service" && deployed && !isUnhealthy;
    const replace = () => (canUndo ? withRollback(this.engine, { previous, unit, deploy, putBack }) : deploy());
    const mayOverlap = Boolean(canUndo && previous.startFirst) && !networks.hasReplacedOneOf(unit);
    const containers = await this.#startFirst.deploy(unit, mayOverlap, replace);
    if (previous?.startFirst && !unit.startFirst) await this.#startFirst.remove(previous);
    return containers;
  }

  /** Its containers stay as they are, so a failure leaves nothing to undo. */
  #gateAgain(unit: ServiceUnit): Promise<Container[]> {
    return this.#services.deploy(unit).catch((error) => {
      throw new RolledBack(followedBy(error, `${unit.name} was not changed.`));
    });
  }

  async observe(from: DeployedFrom, deployed: Deployed | undefined): Promise<Observed | undefined> {
    const { unit } = from;
    if (deployed) this.#run.remember(from);
    const containers = await this.#seen.containers(unit.project, unit.name);
    if (containers.length === 0 && deployed?.identities.length !== 0) return undefined;
    const drift = deployed && (await describeDrift(this.#seen, unit, deployed.identities));
    return { image: containers[0]?.Config.Image, drift };
  }

  async remove(service: ServiceName, unit?: ServiceUnit): Promise<void> {
    if (unit?.startFirst) await this.#startFirst.remove(unit);
    await this.#services.remove(service, unit);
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
    await this.#services.stop(project, service, unit);
  }

  async putBack(project: string, { name, identity, image }: ServiceSnapshot, deployed?: DeployedFrom): Promise<void> {
    const isAsItWas = (await this.snapshot(project)).some((now) => now.name === name && now.identity === identity);
    const unit = deployed?.unit;
    if (!unit || (isAsItWas && !needsComposeToStart(unit))) return this.#services.start(project, name, unit?.deadline);
    // If a clean-up has removed the very image, its name is pulled or built again.
    const isThere = (await missingImages(this.engine, [image])).length === 0;
    if (!isThere && !unit.spec.build) await ensureImage(this.engine, imageOf(unit));
    await this.#services.deploy(unit, { imageId: isThere ? image : undefined });
  }

  applyNetwork(unit: NetworkUnit, previous?: NetworkUnit): Promise<void> {
    return previous ? this.#networks.replace(unit, previous) : ensureNetwork(this.engine, unit);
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
