import { devNull } from "node:os";
import type { Line } from "../../command/execute.ts";
import { unique } from "../../core/data.ts";
import type { Problem } from "../../core/problem.ts";
import type { Plan } from "../../stack/plan.ts";
import type { Engine, Volume } from "../engine.ts";
import { BUILD_CONTEXT } from "../fingerprints.ts";
import { ensureNetwork, recreateNetwork, removeNetwork } from "../network.ts";
import type { Deployed, LogRequest, Observed, Orchestrator, ServiceChange, ServiceStatus } from "../orchestrator.ts";
import type { NetworkUnit, ServiceUnit, VolumeUnit } from "../units.ts";
import { deleteVolumes, ensureVolume } from "../volume.ts";
import { LocalAccess, type VolumeAccess } from "../volume-access.ts";
import { describeDrift, identitiesOf } from "./drift.ts";
import { assertComposeIsUsable, composeProblems } from "./preflight.ts";
import { withRollback } from "./rollback.ts";
import { Services } from "./service.ts";
import { Snapshot } from "./snapshot.ts";
import { StartFirst } from "./start-first.ts";
import { stackStatus } from "./status.ts";

const IMAGES_REMEMBERED = 50;

/** A stack as a Compose project on one engine, which is Docker or Podman. */
export class ComposeOrchestrator implements Orchestrator {
  readonly #services: Services;
  readonly #startFirst: StartFirst;
  readonly #seen: Snapshot;

  constructor(
    readonly engine: Engine,
    onProgress: (line: string) => void,
  ) {
    this.#services = new Services(engine, onProgress);
    this.#startFirst = new StartFirst(engine, this.#services);
    this.#seen = new Snapshot(engine);
  }

  assertUsable(): Promise<string | undefined> {
    return assertComposeIsUsable(this.engine);
  }

  preflight(plan: Plan, values: Readonly<Record<string, string>>): Promise<Problem[]> {
    return composeProblems(this.engine, plan, values);
  }

  async runsWell({ project }: Plan, service: string, image: string): Promise<boolean> {
    const containers = await this.engine.containersOf(project, service);
    return containers.some(({ State, Config }) => State.Health?.Status === "healthy" && Config.Image === image);
  }

  async deploy({ unit, previous, deployed, changed, isUnhealthy }: ServiceChange): Promise<Deployed> {
    const staleness = {
      rebuild: changed.includes(BUILD_CONTEXT),
      recreate: changed.some((name) => name !== BUILD_CONTEXT),
      restart: isUnhealthy,
    };
    const deploy = (one: ServiceUnit, isUndo = false) => this.#services.deploy(one, isUndo ? {} : staleness);
    const canUndo = previous?.kind === "service" && unit.kind === "service" && deployed && !isUnhealthy;
    const replace = () => (canUndo ? withRollback(this.engine, { previous, unit, deploy }) : deploy(unit));
    const containers = await this.#startFirst.deploy(unit, Boolean(canUndo && previous.startFirst), replace);
    if (previous?.startFirst && !unit.startFirst) await this.#startFirst.remove(previous);
    const images = unique([...containers.map(({ Image }) => Image), ...(deployed?.images ?? [])]);
    return { identities: identitiesOf(containers), images: images.slice(0, IMAGES_REMEMBERED) };
  }

  async observe(unit: ServiceUnit, deployed: Deployed | undefined): Promise<Observed | undefined> {
    const containers = await this.#seen.containers(unit.project, unit.name);
    if (containers.length === 0 && deployed?.identities.length !== 0) return undefined;
    const drift = deployed && (await describeDrift(this.#seen, unit, deployed.identities));
    return { image: containers[0]?.Config.Image, drift };
  }

  async remove(unit: ServiceUnit): Promise<void> {
    if (unit.startFirst) await this.#startFirst.remove(unit);
    await this.#services.remove(unit);
  }

  applyNetwork(unit: NetworkUnit, anew: boolean): Promise<void> {
    return anew ? recreateNetwork(this.engine, unit) : ensureNetwork(this.engine, unit);
  }

  removeNetwork(unit: NetworkUnit): Promise<void> {
    return removeNetwork(this.engine, unit);
  }

  ensureVolume(unit: VolumeUnit, stack: string): Promise<void> {
    return ensureVolume(this.engine, unit, stack);
  }

  async access(plan: Plan, volume: string): Promise<VolumeAccess> {
    return new LocalAccess(this.engine, plan, volume);
  }

  deleteVolumes(_plan: Plan, volumes: readonly Volume[]): Promise<void> {
    return deleteVolumes(this.engine, volumes);
  }

  status(plan: Plan, { isJustDeployed = false } = {}): Promise<ServiceStatus[]> {
    return stackStatus(this.engine, plan, isJustDeployed);
  }

  async logs({ project }: Plan, request: LogRequest, onLine: (line: Line) => void): Promise<void> {
    // Given a project's name and no file, Compose goes by the containers' labels.
    const logs = this.engine.compose
      .logs({ ...request, noColor: true })
      .globals({ projectName: project, envFile: devNull });
    await this.engine.run(logs, { onLine, env: { COMPOSE_FILE: undefined } });
  }
}
