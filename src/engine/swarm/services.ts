import type { Report } from "../../core/codes.ts";
import { digest } from "../../core/data.ts";
import { formatDuration, MINUTE } from "../../core/duration.ts";
import { pollUntil } from "../../core/poll.ts";
import { HomeportError } from "../../core/problem.ts";
import { constraintOn, HOME_LABEL } from "../../stack/targets/swarm.ts";
import { refusalOf } from "../docker/errors.ts";
import { isSameImage } from "../docker/images.ts";
import { SWARM } from "../docker/labels.ts";
import { reportingProgress } from "../health/progress.ts";
import { undo } from "../health/rollback.ts";
import type { ServiceName, ServiceUnit } from "../units.ts";
import { withScratch } from "../volumes/scratch.ts";
import { makesWayByStopping, predecessorsOf } from "./displacement.ts";
import { removeFiles, storeFiles } from "./files.ts";
import { gateTasks, lastLogLines } from "./gate.ts";
import { type Manager, type SwarmService, serviceName } from "./manager.ts";
import { nodeLabeller } from "./placement.ts";
import { type PreparedService, stackFile } from "./stack-file.ts";
import { isDone, isJob, isLive, missingTasks } from "./tasks.ts";

type Fingerprints = Readonly<Record<string, string>>;

/** How long a task may take to end, beyond its own grace period. */
const STOPPING = 5 * MINUTE;

/** Deploys and removes services and jobs in one swarm. */
export class SwarmServices {
  readonly labelNode: ReturnType<typeof nodeLabeller>;

  constructor(
    readonly manager: Manager,
    private readonly onProgress: Report,
  ) {
    this.labelNode = nodeLabeller(manager);
  }

  /** Swarm leaves tasks that are already right as they are, which is what makes adoption and a second attempt safe. */
  async deploy(
    unit: ServiceUnit,
    fingerprints: Fingerprints,
    { mayUndo, signal }: { readonly mayUndo?: boolean; readonly signal?: AbortSignal } = {},
  ): Promise<SwarmService> {
    const { manager } = this;
    const revision = digest([fingerprints, unit.kind === "job" && unit]);
    const found = await manager.service(unit.project, unit.name);
    if (found && hasRun(found, revision)) return found;
    const before = found && canBecome(found, unit) ? found : undefined;
    const entry = await this.#prepare(unit, revision);
    if (found && !before) await this.removeAll([found]);
    const displaced = await this.#displace(unit);
    try {
      await this.#submit(entry, fingerprints.image !== undefined);
      const service = await this.#gate(unit, before, signal);
      await removeFiles(manager, unit, entry.files);
      return service;
    } catch (failure) {
      if (unit.kind === "job") await this.#stopIfRunning(unit);
      if (found) throw mayUndo ? await this.#undo(unit, before, failure) : failure;
      // An operation that is cut short puts everything back by its own notes.
      throw signal?.aborted ? failure : await this.#giveWayBack(unit, displaced, failure);
    }
  }

  async remove(unit: ServiceName): Promise<void> {
    const service = await this.manager.service(unit.project, unit.name);
    await this.removeAll(service ? [service] : []);
    await removeFiles(this.manager, unit);
  }

  /** Swarm forgets a service at once. This returns only when its processes have ended too. */
  async removeAll(services: readonly SwarmService[]): Promise<void> {
    if (services.length === 0) return;
    await this.manager.swarm.removeServices(services.map(({ ID }) => ID));
    await this.#untilStopped(services);
  }

  /** Scales a service to no replicas, and returns once its processes have ended. A job or a global service has no scale. */
  async stop(project: string, name: string): Promise<void> {
    const service = await this.manager.service(project, name);
    if (!service?.Spec.Mode.Replicated) return;
    await this.#scale(service, 0);
    await this.#untilStopped([service]);
  }

  /** Scales a service up again, and returns once it has passed the gate. */
  async start(project: string, name: string, replicas: number, deadline?: number): Promise<void> {
    const service = await this.manager.service(project, name);
    if (service?.Spec.Mode.Replicated) await this.#scale(service, replicas);
    await gateTasks(this.manager, { project, name, kind: "service", deadline }, service);
  }

  async #scale({ Spec }: SwarmService, replicas: number): Promise<void> {
    if (Spec.Mode.Replicated?.Replicas !== replicas) await this.manager.swarm.scaleService(Spec.Name, replicas);
  }

  async #untilStopped(services: readonly SwarmService[]): Promise<void> {
    const ids = services.flatMap(({ tasks }) => tasks.map(({ ID }) => ID));
    const haveStopped = async (): Promise<boolean> => {
      const [tasks, nodes] = await Promise.all([this.manager.swarm.inspectTasks(ids), this.manager.nodes()]);
      return !tasks.some((task) => isLive(task, nodes));
    };
    const graces = services.map(({ Spec }) => (Spec.TaskTemplate.ContainerSpec.StopGracePeriod ?? 0) / 1e6);
    const timeout = Math.max(...graces) + STOPPING;
    if (await pollUntil(haveStopped, { interval: 200, timeout })) return;
    throw new HomeportError({
      message: `${services.map(nameInStack).join(", ")} did not stop within ${formatDuration(timeout)}`,
      hint: "`docker node ps` shows the tasks that are left.",
    });
  }

  /** Gives the swarm all that a service will need, and stops nothing. */
  async #prepare(unit: ServiceUnit, revision: string): Promise<PreparedService> {
    const { manager } = this;
    const { image = "", user } = unit.spec;
    await this.#settleHome(unit);
    return withScratch(manager, { project: unit.project, image, user }, async (container) => ({
      unit,
      revision,
      files: await storeFiles(manager, unit, container),
      healthcheck: container.Config.Healthcheck,
    }));
  }

  async #submit(entry: PreparedService, followsImage: boolean): Promise<void> {
    const { project: stack, name } = entry.unit;
    const file = stackFile([entry]);
    const refused = await refusalOf(this.manager.swarm.deployStack(stack, file, { followsImage }));
    if (refused) throw new HomeportError({ message: `Swarm refuses ${name}`, hint: refused.stderr.trim() });
  }

  #gate(unit: ServiceUnit, before: SwarmService | undefined, signal?: AbortSignal): Promise<SwarmService> {
    const lastLine = () => lastLogLines(this.manager, serviceName(unit.project, unit.name), 1);
    return reportingProgress(unit, lastLine, this.onProgress, gateTasks(this.manager, unit, before, signal));
  }

  /** Only a version that was running in full is worth going back to. */
  async #undo(unit: ServiceUnit, before: SwarmService | undefined, failure: unknown): Promise<unknown> {
    const { manager } = this;
    if (!before || missingTasks(before)) return failure;
    return undo(manager, unit, failure, {
      hasNewImage: async () =>
        !isSameImage(before.Spec.TaskTemplate.ContainerSpec.Image, unit.spec.image ?? "") ||
        unit.spec.pull_policy === "always",
      putBack: async () => {
        const failed = await manager.service(unit.project, unit.name);
        // If Swarm never took the change, a rollback would go to the version before the last.
        if (digest([failed?.Spec]) !== digest([before.Spec])) {
          await manager.swarm.rollBackService(before.ID);
        }
        await this.#gate({ ...unit, deadline: undefined }, failed);
      },
    });
  }

  /** A job that is past its deadline. One that has ended stays, for its log. */
  async #stopIfRunning({ project, name }: ServiceUnit): Promise<void> {
    const [job, nodes] = await Promise.all([this.manager.service(project, name), this.manager.nodes()]);
    if (job?.tasks.some((task) => isLive(task, nodes))) await this.removeAll([job]);
  }

  /** Takes the services that are in a service's way out of it, and returns those that can come back, as they were. */
  async #displace(unit: ServiceUnit): Promise<SwarmService[]> {
    const predecessors = await predecessorsOf(this.manager, unit);
    const stopped = predecessors.filter((one) => makesWayByStopping(one, unit));
    await this.removeAll(predecessors.filter((one) => !stopped.includes(one)));
    await Promise.all(stopped.map((one) => this.stop(unit.project, nameInStack(one))));
    return stopped;
  }

  /** After a new service has failed, what ran in its place runs again. Returns the error that tells of both. */
  async #giveWayBack(unit: ServiceUnit, displaced: readonly SwarmService[], failure: unknown): Promise<unknown> {
    const replicasOf = ({ Spec }: SwarmService): number => Spec.Mode.Replicated?.Replicas ?? 0;
    const returning = displaced.filter((one) => replicasOf(one) > 0);
    if (returning.length === 0) return failure;
    return undo(this.manager, unit, failure, {
      hasNewImage: async () =>
        !returning.some(({ Spec }) => isSameImage(Spec.TaskTemplate.ContainerSpec.Image, unit.spec.image ?? "")),
      putBack: async () => {
        await this.remove(unit);
        await Promise.all(returning.map((one) => this.start(unit.project, nameInStack(one), replicasOf(one))));
      },
      previous: returning.map(nameInStack).join(" and "),
    });
  }

  async #settleHome({ project, spec }: ServiceUnit): Promise<void> {
    const label = HOME_LABEL + project;
    if (!spec.deploy?.placement?.constraints?.includes(constraintOn(label))) return;
    if ((await this.manager.nodes()).some(({ Spec }) => Spec.Labels?.[label])) return;
    await this.labelNode({ node: (await this.manager.self()).node, labels: { [label]: "true" } });
  }
}

const labelsOf = ({ Spec }: SwarmService) => Spec.TaskTemplate.ContainerSpec.Labels ?? {};

function hasRun(job: SwarmService, revision: string): boolean {
  return isJob(job) && isDone(job) && labelsOf(job)[SWARM.revision] === revision;
}

/** A service's mode cannot change, and a job must start from nothing. */
function canBecome(service: SwarmService, { kind, spec }: ServiceUnit): boolean {
  return (
    kind === "service" && !isJob(service) && Boolean(service.Spec.Mode.Global) === (spec.deploy?.mode === "global")
  );
}

/** Its name in the stack. */
export function nameInStack({ Spec }: SwarmService): string {
  return Spec.Name.slice(`${Spec.Labels[SWARM.project]}_`.length);
}
