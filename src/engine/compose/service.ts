import type { Container } from "../../command/parsers/docker.ts";
import type { Report } from "../../core/codes.ts";
import { unique } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { allOrFirstFailure } from "../../core/promises.ts";
import { followedServices } from "../../documents/compose/references.ts";
import { isShared } from "../../stack/plan/shared.ts";
import type { Engine } from "../docker/engine.ts";
import { refusalOf } from "../docker/errors.ts";
import { serviceOf } from "../docker/labels.ts";
import { gate } from "../health/gate.ts";
import { healthCheckOf } from "../health/probe.ts";
import { reportingProgress } from "../health/progress.ts";
import { lastLogLines } from "../health/report.ts";
import { undo } from "../health/rollback.ts";
import type { Records } from "../locking/records.ts";
import { connectUsers } from "../sharing/links.ts";
import type { ServiceName, ServiceUnit } from "../units.ts";
import type { AnonymousVolumes } from "./anonymous-volumes.ts";
import { describeReplacedMount, isFileOverFolder } from "./bind-mounts.ts";
import { startedAfter } from "./connections.ts";
import { type Creation, containerCreator } from "./create.ts";
import type { CurrentRun, TrackedDeploy } from "./current-run.ts";
import { readLiveFiles, removeStagedFiles, stageFiles } from "./delivery.ts";
import { awaitLooseDependencies } from "./dependencies.ts";
import { displace, restoreNames } from "./displacement.ts";
import { reasonToReplace } from "./fitness.ts";
import { runPreStop } from "./hooks.ts";
import { ImageNames } from "./image-names.ts";
import { imageOf, inputFor, type ServiceWithFiles } from "./service-file.ts";
import { startContainers, startWhatIsDown } from "./start.ts";

const LONGEST_TAG = 128;

/** The first three are for what has changed outside a service's settings, where Compose would not see it. */
export interface DeployOptions {
  readonly rebuild?: boolean;
  readonly recreate?: boolean;
  readonly restart?: boolean;
  /** The very image to run, whatever has its name now. */
  readonly imageId?: string;
  readonly signal?: AbortSignal;
}

/** Deploys and removes services and jobs on one engine. */
export class Services {
  readonly #create: (creation: Creation) => Promise<void>;
  readonly #imageNames: ImageNames;

  constructor(
    private readonly engine: Engine,
    private readonly records: Records,
    private readonly anonymousVolumes: AnonymousVolumes,
    private readonly run: CurrentRun,
    private readonly onProgress: Report = () => {},
  ) {
    this.#create = containerCreator(engine);
    this.#imageNames = new ImageNames(engine);
  }

  /**
   * Brings a service to what the unit says from whatever is there, and returns its containers once they pass the gate.
   * A container that is already right is kept, which is what makes adoption and a second attempt safe.
   */
  deploy(unit: ServiceUnit, options: DeployOptions = {}): Promise<Container[]> {
    return this.#deploy(unit, options).catch((failure) => {
      if (options.recreate || !isFileOverFolder(this.engine, unit, failure)) throw failure;
      return this.#deploy(unit, { ...options, recreate: true });
    });
  }

  #deploy(unit: ServiceUnit, options: DeployOptions): Promise<Container[]> {
    const { engine, run } = this;
    return run.track(unit, async (tracked) => {
      await awaitLooseDependencies(engine, unit, run);
      const [found] = await Promise.all([engine.containersOf(unit.project, unit.name), engine.composeVersion()]);
      if (options.rebuild || (found.length === 0 && !options.imageId)) await this.build(unit, options.signal);
      const live = await readLiveFiles(engine, found[0], unit);
      const displaced: Container[] = [];
      try {
        const { containers, entry } = await this.#imageNames.use(imageOf(unit), options.imageId, async () => {
          const reasons = await Promise.all(found.map((container) => reasonToReplace(engine, container, unit)));
          const entry = { unit, staged: await stageFiles(engine, unit) };
          displaced.push(...(await displace(engine, unit, run)));
          const recreate = options.recreate || reasons.some(Boolean);
          return { entry, containers: await this.#make(entry, found, { ...options, recreate }) };
        });
        const pending = containers.filter(
          ({ State }) => !(unit.kind === "job" && State.Status === "exited" && State.ExitCode === 0),
        );
        const gated = await startWhatIsDown(engine, pending, entry, live, tracked);
        const lastLine = () => lastLogLines(engine, gated[0]?.Id ?? "", 1);
        await reportingProgress(unit, lastLine, this.onProgress, this.#gate(tracked, unit, gated, options.signal));
        return containers;
      } catch (failure) {
        // An operation that is cut short puts everything back by its own notes.
        throw options.signal?.aborted ? failure : await this.#giveWayBack(unit, found, displaced, failure);
      }
    });
  }

  /** Builds its image, if that is built. */
  async build(unit: ServiceUnit, signal?: AbortSignal): Promise<void> {
    const { engine } = this;
    if (!unit.spec.build) return;
    // The containerd store drops an image that loses its last name to a build, and a rollback needs it.
    const [running] = await engine.containersOf(unit.project, unit.name);
    const targetImage = `homeport-previous:${`${unit.project}.${unit.name}`.slice(-LONGEST_TAG)}`;
    if (running) await refusalOf(engine.docker.tagImage(running.Image, targetImage));
    await engine.compose.build(inputFor([{ unit, staged: {} }]), unit.name, signal);
  }

  /** Stops a service's containers, and returns them. With its unit, its `pre_stop` commands run first. */
  async stop(project: string, name: string, unit?: ServiceUnit): Promise<Container[]> {
    const { engine } = this;
    const all = await engine.containersOf(project, name);
    if (all.length === 0) return all;
    if (unit) await Promise.all(all.map((container) => runPreStop(engine, container, unit)));
    await engine.docker.stopContainers(all);
    return all;
  }

  /** Starts the containers that a service has, as they are, and returns once they have passed the gate. */
  start(project: string, name: string, deadline?: number): Promise<void> {
    const { engine } = this;
    const subject = { project, name, kind: "service", deadline } as const;
    return this.run.track(subject, async (tracked) => {
      const down = (await engine.containersOf(project, name)).filter(({ State }) => State.Status !== "running");
      if (down.length > 0) await startContainers(engine, name, down);
      tracked.hasStartedContainer ||= down.length > 0;
      const containers = await engine.containersOf(project, name);
      if (containers.length === 0) throw new HomeportError({ message: `${name} has no container to start` });
      await this.#gate(tracked, subject, containers);
    });
  }

  /** Removes its containers. Volumes stay, anonymous ones too, except a job's. */
  async remove({ project, name, kind }: ServiceName, unit?: ServiceUnit): Promise<void> {
    const { engine } = this;
    const all = await this.stop(project, name, unit);
    if (kind === "service") await this.anonymousVolumes.removeContainers(project, all);
    else
      await engine.docker.removeContainers(
        all.map(({ Id }) => Id),
        { volumes: true },
      );
    if (!unit || Object.keys(unit.files).length > 0) await removeStagedFiles(engine, { project, name });
  }

  /** Creates or replaces its containers, and stops those that must be restarted. Returns them all. */
  async #make(
    entry: ServiceWithFiles,
    found: readonly Container[],
    { recreate = false, restart }: DeployOptions,
  ): Promise<Container[]> {
    const { engine, anonymousVolumes } = this;
    const { unit } = entry;
    const { project, name } = unit;
    const reattaches = await anonymousVolumes.areWaitingFor(unit, found);
    if (reattaches) await anonymousVolumes.reattach(unit, await this.stop(project, name));
    const existing = reattaches ? await engine.containersOf(project, name) : found;
    await this.#create({ ...entry, existing, force: recreate || reattaches });

    const stale = restart ? existing : await this.#needingRestart(unit, existing);
    await engine.docker.stopContainers(stale);

    const containers = await engine.containersOf(project, name);
    if (isShared(unit.spec)) await connectUsers({ engine, records: this.records }, unit, containers, found);
    if (unit.kind === "service") await anonymousVolumes.rememberAll(project, existing, containers);
    return containers;
  }

  /** Those that have a file that was replaced, or that are older than a service that they restart with. */
  async #needingRestart(unit: ServiceUnit, containers: readonly Container[]): Promise<Container[]> {
    const { engine, run } = this;
    const { project } = unit;
    // A restart by the engine's own policy does not count, as it does not under Compose.
    const started = followedServices(unit.spec).filter((name) => run.deployOf({ project, name })?.hasStartedContainer);
    const leaders = (await Promise.all(started.map((name) => engine.containersOf(project, name)))).flat();
    return containers.filter(
      (one) => describeReplacedMount(engine, one, unit) ?? leaders.some((leader) => startedAfter(leader, one)),
    );
  }

  async #gate(
    tracked: TrackedDeploy,
    subject: Pick<ServiceUnit, "project" | "name" | "kind" | "deadline" | "listens">,
    containers: readonly Container[],
    signal?: AbortSignal,
  ): Promise<void> {
    const options = { signal, isAnotherStarting: () => this.run.isAnotherStarting(subject) };
    tracked.isAtGate = true;
    await allOrFirstFailure(containers.map((container) => gate(this.engine, subject, container, options)));
    const isUnchecked = subject.kind === "service" && containers.some((container) => !healthCheckOf(container));
    tracked.isUnproven = isUnchecked && tracked.hasStartedContainer;
  }

  /** After a failure, what ran in the service's place runs again. Returns the error that tells of both. */
  async #giveWayBack(
    unit: ServiceUnit,
    found: readonly Container[],
    displaced: readonly Container[],
    failure: unknown,
  ): Promise<unknown> {
    const { engine } = this;
    const { project } = unit;
    // One that is being deployed too has been given something else.
    const returning = displaced.filter(
      (one) => one.State.Status === "running" && !this.run.deployOf({ project, name: serviceOf(one) }),
    );
    if (returning.length === 0) return failure;
    const names = unique(returning.map(serviceOf));
    const outcome = await undo(engine, unit, failure, {
      hasNewImage: async () =>
        (await engine.containersOf(project, unit.name)).some(
          ({ Image }) => !returning.some((one) => one.Image === Image),
        ),
      putBack: async () => {
        await this.remove(unit, unit);
        await restoreNames(engine, returning);
        await Promise.all(names.map((name) => this.start(project, name)));
      },
      previous: names.join(" and "),
    });
    // A service that had containers of its own has yet to get those back.
    return found.length > 0 ? new HomeportError(outcome.problems) : outcome;
  }
}
