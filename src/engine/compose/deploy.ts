// Brings a service to what its unit says, from whatever is there. A container that is already right is kept, which is what makes
// adoption, a rollback and a second attempt all the same thing.

import type { Container } from "../../command/parsers/docker.ts";
import { unique } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { followedServices } from "../../documents/compose/references.ts";
import { isShared } from "../../stack/plan/shared.ts";
import { type AdaptationRequest, adaptationJob, notAdapted, withoutCommand } from "../adaptation.ts";
import { serviceOf } from "../docker/labels.ts";
import { readFile, UnreachableFilesError } from "../files/archive.ts";
import { reportingProgress } from "../health/progress.ts";
import { lastLogLines } from "../health/report.ts";
import { undo } from "../health/rollback.ts";
import { connectUsers } from "../sharing/links.ts";
import type { ServiceUnit } from "../units.ts";
import { writesTo } from "../volumes/access.ts";
import { describeReplacedMount, isFileOverFolder } from "./bind-mounts.ts";
import { startedAfter } from "./connections.ts";
import type { ComposeContext } from "./context.ts";
import type { TrackedDeploy } from "./current-run.ts";
import { readLiveFiles, stageFiles } from "./delivery.ts";
import { awaitLooseDependencies } from "./dependencies.ts";
import { displace, restoreNames } from "./displacement.ts";
import { reasonToReplace } from "./fitness.ts";
import { buildImage, passGate, removeService, settledContainers, startService, stopService } from "./service.ts";
import { imageOf, type ServiceWithFiles } from "./service-file.ts";
import { startWhatIsDown } from "./start.ts";

/** The first three are for what has changed outside a service's settings, where Compose would not see it. */
export interface DeployOptions {
  readonly rebuild?: boolean;
  readonly recreate?: boolean;
  readonly restart?: boolean;
  /** The very image to run, whatever has its name now. */
  readonly imageId?: string;
  readonly signal?: AbortSignal;
}

/** Returns the service's containers once they have passed the gate. */
export async function deployService(
  context: ComposeContext,
  unit: ServiceUnit,
  options: DeployOptions = {},
): Promise<Container[]> {
  const tracked = context.run.begin(unit);
  try {
    return await new Deploy(context, unit, options, tracked).run();
  } catch (failure) {
    if (options.recreate || !isFileOverFolder(context.engine, unit, failure)) throw failure;
    return await new Deploy(context, unit, { ...options, recreate: true }, tracked).run();
  } finally {
    tracked.isUnderWay = false;
  }
}

class Deploy {
  /** The containers that the service had before. */
  #found: readonly Container[] = [];
  /** Those of other services that were stopped to make way for it. */
  #displaced: readonly Container[] = [];
  #isAdapted = false;

  constructor(
    private readonly context: ComposeContext,
    private readonly unit: ServiceUnit,
    private readonly options: DeployOptions,
    private readonly tracked: TrackedDeploy,
  ) {}

  async run(): Promise<Container[]> {
    const { context, unit, options, tracked } = this;
    const { engine } = context;
    await awaitLooseDependencies(engine, unit, context.run);
    [this.#found] = await Promise.all([settledContainers(engine, unit.project, unit.name), engine.composeVersion()]);
    await this.#buildIfNeeded();
    const liveFiles = await readLiveFiles(engine, this.#found[0], unit);
    try {
      const { containers, service } = await this.#replaceWhatIsOutdated();
      const pending = containers.filter((container) => !hasDoneItsJob(unit, container));
      const started = await startWhatIsDown(engine, pending, service, liveFiles, tracked, (one) =>
        this.#adaptData(one),
      );
      await this.#passGate(started);
      return containers;
    } catch (failure) {
      // An operation that is cut short puts everything back by its own notes.
      throw options.signal?.aborted ? failure : await this.#bringBackDisplaced(failure);
    }
  }

  async #buildIfNeeded(): Promise<void> {
    const { rebuild, imageId, signal } = this.options;
    if (rebuild || (this.#found.length === 0 && !imageId)) await buildImage(this.context, this.unit, signal);
  }

  /** Afterwards the service has all of its containers, and those that must start anew are stopped. */
  async #replaceWhatIsOutdated(): Promise<{ containers: Container[]; service: ServiceWithFiles }> {
    const { context, unit, options } = this;
    const { engine } = context;
    const releaseName = await context.imageNames.reserve(imageOf(unit), options.imageId);
    try {
      const reasons = await Promise.all(this.#found.map((container) => reasonToReplace(engine, container, unit)));
      const service = { unit, staged: await stageFiles(engine, unit) };
      this.#displaced = await displace(engine, unit, context.run);
      const placeholders = await this.#reattachAnonymousVolumes();
      const existing = placeholders ?? this.#found;
      const force = options.recreate || reasons.some(Boolean) || placeholders !== undefined;
      await context.createContainers({ ...service, existing, force });
      await engine.docker.stopContainers(options.restart ? existing : await this.#needingRestart(existing));

      const containers = await engine.containersOf(unit.project, unit.name);
      if (isShared(unit.spec)) await connectUsers(context, unit, containers, this.#found);
      if (unit.kind === "service") await context.anonymousVolumes.rememberAll(unit.project, existing, containers);
      return { containers, service };
    } finally {
      await releaseName();
    }
  }

  /** Returns the placeholders through which Compose hands them on, if the service's own containers no longer have them. */
  async #reattachAnonymousVolumes(): Promise<Container[] | undefined> {
    const { context, unit } = this;
    if (!(await context.anonymousVolumes.areWaitingFor(unit, this.#found))) return undefined;
    await context.anonymousVolumes.reattach(unit, await stopService(context, unit.project, unit.name));
    return context.engine.containersOf(unit.project, unit.name);
  }

  /** Those that have a file that was replaced, or that are older than a service that they restart with. */
  async #needingRestart(containers: readonly Container[]): Promise<Container[]> {
    const { unit } = this;
    const { engine, run } = this.context;
    const { project } = unit;
    // A restart by the engine's own policy does not count, as it does not under Compose.
    const started = followedServices(unit.spec).filter((name) => run.deployOf({ project, name })?.hasStartedContainer);
    const leaders = (await Promise.all(started.map((name) => engine.containersOf(project, name)))).flat();
    return containers.filter(
      (one) => describeReplacedMount(engine, one, unit) ?? leaders.some((leader) => startedAfter(leader, one)),
    );
  }

  /** No client can write meanwhile, since the service is down. */
  async #adaptData({ Id, Image }: Container): Promise<void> {
    const { context, unit, options } = this;
    const { adapt } = unit;
    if (!adapt) return;
    const mayExist = (path: string): Promise<boolean> =>
      readFile(context.engine, Id, path).then(
        (text) => text !== undefined,
        (error) => error instanceof UnreachableFilesError || Promise.reject(error),
      );
    if (!(await Promise.all(adapt.files.map(mayExist))).includes(true)) return;
    this.#isAdapted = true;
    await runAdaptation(
      context,
      { unit, adapt, image: Image, isRollback: options.imageId !== undefined },
      options.signal,
    );
  }

  /** For a service of another name, which had the data before. */
  async #adaptDataBack(returning: readonly Container[]): Promise<void> {
    const { adapt, exclusive } = this.unit;
    const owner = returning.find(({ Mounts }) => Mounts.some((mount) => writesTo(mount, exclusive)));
    if (!adapt || !owner || !this.#isAdapted) return;
    const unit = withoutCommand(this.unit);
    await runAdaptation(this.context, { unit, adapt, image: owner.Image, isRollback: true });
  }

  #passGate(containers: readonly Container[]): Promise<void> {
    const { context, unit, options, tracked } = this;
    const lastLine = () => lastLogLines(context.engine, containers[0]?.Id ?? "", 1);
    const waiting = passGate(context, tracked, unit, containers, options.signal);
    return reportingProgress(unit, lastLine, context.onProgress, waiting);
  }

  /** After a failure, what ran in the service's place runs again. Returns the error that tells of both. */
  async #bringBackDisplaced(failure: unknown): Promise<unknown> {
    const { context, unit } = this;
    const { engine, run } = context;
    const { project } = unit;
    // One that is being deployed too has been given something else.
    const returning = this.#displaced.filter(
      (one) => one.State.Status === "running" && !run.deployOf({ project, name: serviceOf(one) }),
    );
    if (returning.length === 0) return failure;
    const names = unique(returning.map(serviceOf));
    const images = returning.map(({ Image }) => Image);
    const outcome = await undo(engine, unit, failure, {
      previous: names.join(" and "),
      async hasNewImage() {
        return (await engine.containersOf(project, unit.name)).some(({ Image }) => !images.includes(Image));
      },
      putBack: async () => {
        await removeService(context, unit, unit);
        await this.#adaptDataBack(returning);
        await restoreNames(engine, returning);
        await Promise.all(names.map((name) => startService(context, project, name)));
      },
    });
    // A service that had containers of its own has yet to get those back, so it does not count as rolled back.
    return this.#found.length > 0 ? new HomeportError(outcome.problems) : outcome;
  }
}

async function runAdaptation(context: ComposeContext, request: AdaptationRequest, signal?: AbortSignal): Promise<void> {
  const { engine, onProgress } = context;
  const job = await adaptationJob(engine, request);
  try {
    const [container] = await deployService(context, job, { recreate: true, signal });
    const said = await lastLogLines(engine, container?.Id ?? "", 1);
    if (said) onProgress(`${request.unit.name}: ${said}`);
  } catch (failure) {
    throw signal?.aborted ? failure : notAdapted(request.unit, failure);
  } finally {
    await removeService(context, job, job);
  }
}

function hasDoneItsJob({ kind }: ServiceUnit, { State }: Container): boolean {
  return kind === "job" && State.Status === "exited" && State.ExitCode === 0;
}
