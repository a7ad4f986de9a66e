// Replaces the data on some volumes, in steps that can all be undone. Services are deployed straight on the engine, so that
// Pulumi's state goes on describing what ran before until the result has passed the gate.

import { assertWhole } from "../../backup/contents.ts";
import type { VerifiedArchive } from "../../backup/restore-volume.ts";
import { fillVolume, loadCommandOf, loadDump } from "../../backup/restore-volume.ts";
import type { StackVolume } from "../../backup/stack-volume.ts";
import { isBindMount, plainName } from "../../backup/stack-volume.ts";
import { unlessEmpty } from "../../core/data.ts";
import { compactTime } from "../../core/duration.ts";
import { reachable, reversed } from "../../core/graph.ts";
import { HomeportError } from "../../core/problem.ts";
import { inDependencyOrder } from "../../core/promises.ts";
import { databaseUnit, hasTables } from "../../engine/databases.ts";
import { alwaysPulledImages, imageIds } from "../../engine/docker/images.ts";
import { forgetUnfinishedCopy } from "../../engine/preflight/unfinished-copies.ts";
import type { VolumeCopy } from "../../engine/volumes/copies.ts";
import { declareResources } from "../../pulumi/declarations.ts";
import type { Listener } from "../../pulumi/driver/update.ts";
import type { ServiceInputs } from "../../pulumi/kinds/service.ts";
import { changedFingerprints, deployedFrom, serviceUnitOf } from "../../pulumi/kinds/service.ts";
import { deployOrder, serviceGraph, volumeFolder } from "../../stack/plan/relations.ts";
import { deployedServices } from "../context/state.ts";
import type { Operation } from "../journal/operation.ts";
import type { OverwrittenVolume, ReplacedDatabase } from "../journal/steps.ts";
import type { Affected, ServiceFacts } from "./affected.ts";
import { affectedServices } from "./affected.ts";
import { copyVolume } from "./copy-volume.ts";
import { dumpToCopy } from "./database-copy.ts";
import type { Needs } from "./missing-parts.ts";
import { createMissingParts, missingNetworks } from "./missing-parts.ts";

interface Request extends Needs {
  /** Why copies are kept, as in "before a restore". */
  readonly reason: string;
  /** The services that only depend on those with the data go on running, unless a dump must be loaded under them. */
  readonly sparesDependents?: boolean;
  /** A dump that loads with something missing gets a warning, and is not undone. It may be all that is left. */
  readonly acceptsGaps?: boolean;
}

export class DataReplacement {
  /** By the name of the volume that each is of. */
  readonly #copies = new Map<string, VolumeCopy>();
  #created: readonly string[] = [];

  private constructor(
    private readonly operation: Operation,
    private readonly request: Request,
    private readonly facts: ServiceFacts,
    private readonly affected: Affected,
  ) {}

  /** Creates the networks and volumes that are missing, and notes down what runs. Nothing is stopped yet. */
  static async begin(operation: Operation, request: Request): Promise<DataReplacement> {
    const { orchestrator, project } = operation;
    const [wanted, deployed, snapshots] = await Promise.all([
      wantedServices(operation, request),
      deployedServices(operation, project),
      orchestrator.snapshot(project),
    ]);
    const facts = { wanted, deployed, snapshots };
    const affected = affectedServices(facts, request.volumes, request);
    const replacement = new DataReplacement(operation, request, facts, affected);
    replacement.#created = await createMissingParts(operation, request, affected.toDeploy);
    await replacement.#hold();
    await operation.begin({ kind: "stop", services: affected.all });
    return replacement;
  }

  /** A clean-up removes stopped containers, and then the volumes and images that nothing else uses. */
  async #hold(): Promise<void> {
    const { plan, tools, volumes } = this.request;
    const before = this.affected.all.flatMap((service) => service.before ?? []);
    const after = this.affected.toDeploy.map((name) => serviceUnitOf(this.facts.wanted.get(name) as ServiceInputs));
    await this.operation.begin({ kind: "hold" });
    await this.operation.orchestrator.storage.hold(tools, {
      volumes: [
        ...volumes.flatMap(({ name, database }) => (database ? [] : name)),
        ...this.affected.all.flatMap((service) => (service.kind === "service" && service.before?.volumes) || []),
        ...after.flatMap((unit) => Object.values(unit.volumes)),
      ],
      images: [
        ...after.flatMap(({ spec }) => spec.image ?? []),
        ...before.flatMap(({ imageName, image }) => [imageName, image]),
        ...(plan.backups ? [plan.backups.images.restic] : []),
      ],
    });
  }

  /** Stops all that uses the volumes, each after those that depend on it. */
  async stopServices({ except }: { readonly except?: string } = {}): Promise<void> {
    const { orchestrator, project, reporter, signal } = this.operation;
    const { users, all } = this.affected;
    const running = all.filter(({ name, before }) => users.includes(name) && name !== except && before?.isRunning);
    if (running.length > 0) reporter.note(`Stopping ${running.map(({ name }) => name).join(", ")}…`);
    await inDependencyOrder(reversed(new Map(all.map(({ name, after }) => [name, after]))), async (name) => {
      signal.throwIfAborted();
      const inputs = this.facts.deployed.get(name);
      if (running.some((one) => one.name === name))
        await orchestrator.stop(project, name, inputs && serviceUnitOf(inputs));
    });
  }

  /** What has been kept of the old data. */
  get copies(): VolumeCopy[] {
    return [...this.#copies.values()];
  }

  /**
   * Copies each volume that holds anything. A copy's name ends in `suffix`, or else in the time if that name is taken. A database is
   * copied later, when its server is sure to run.
   */
  async keepCopies(suffix?: string): Promise<void> {
    const { operation } = this;
    const { storage } = operation.orchestrator;
    const { plan, tools, reason } = this.request;
    const isNew = ({ name, title }: OverwrittenVolume): boolean =>
      this.#created.includes(name) && !volumeFolder(plan, title);
    for (const volume of this.#volumes().filter((one) => !isNew(one))) {
      if (await (await storage.files(tools, volume.name, volume.excluded)).isEmpty()) continue;
      const preferred = `${volume.copyPrefix}-${suffix}`;
      const isFree = suffix !== undefined && (await storage.existing([preferred])).length === 0;
      const name = isFree ? preferred : `${volume.copyPrefix}-${compactTime(new Date())}`;
      operation.reporter.note(`Keeping today's ${volume.title} as ${name}…`);
      await operation.begin({ kind: "copy", tools, copy: name });
      this.#copies.set(volume.name, await copyVolume(operation, tools, volume, { name, reason }));
    }
  }

  /** Puts the archives in place of the data, and returns once all that uses it has passed the gate. */
  async fillAndStart(archives: readonly VerifiedArchive[]): Promise<void> {
    const { operation } = this;
    const { orchestrator, reporter, signal } = operation;
    const { plan, tools } = this.request;
    const { users, toDeploy } = this.affected;
    const dumps = archives.filter(loadCommandOf);
    const graph = serviceGraph(plan);
    const loading = reachable(
      dumps.flatMap(({ volume }) => volume.service ?? []),
      (name) => graph.get(name),
    ).filter((name) => toDeploy.includes(name));
    const data = { tools, volumes: this.#volumes(), services: users };

    await operation.begin({ kind: "overwrite", ...data, loading });
    for (const archive of archives.filter(({ volume }) => !volume.database)) {
      reporter.note(`Restoring ${archive.volume.key}…`);
      await fillVolume({ orchestrator, plan, signal }, tools, archive);
    }
    await this.#deploy(loading, dumps);

    // The job that makes a database has yet to do to the new one what it did to the old.
    const makers = dumps.flatMap(({ volume }) => volume.database?.job ?? []);
    const rest = toDeploy.filter((name) => !loading.includes(name) || makers.includes(name));
    const databases = dumps.flatMap(({ volume }) => this.#replacedDatabase(volume) ?? []);
    await operation.begin({ kind: "serve", ...data, databases: unlessEmpty(databases) });
    await this.#deploy(rest, []);
    await this.#warnOfLeftovers();
  }

  #volumes(): OverwrittenVolume[] {
    const { project } = this.operation;
    return this.request.volumes
      .filter(({ database }) => !database)
      .map((volume) => ({
        name: volume.name,
        excluded: volume.excluded,
        title: volume.key,
        copyPrefix: volume.anonymous || isBindMount(volume) ? `${project}_${plainName(volume)}` : volume.name,
        copy: this.#copies.get(volume.name)?.name,
      }));
  }

  /** A service loads its dumps before anything that depends on it starts. */
  async #deploy(services: readonly string[], dumps: readonly VerifiedArchive[]): Promise<void> {
    const { orchestrator, reporter } = this.operation;
    const { plan } = this.request;
    // A clean-up may have removed them since the services were stopped.
    for (const network of await missingNetworks(orchestrator, plan, services)) await orchestrator.applyNetwork(network);
    await reporter.watch((listener) =>
      inDependencyOrder(deployOrder(plan), async (name) => {
        if (!services.includes(name)) return;
        const own = dumps.filter(({ volume }) => volume.service === name);
        await this.#deployOne(
          name,
          own.some(({ volume }) => !volume.database),
          listener,
        );
        for (const dump of own) await this.#load(dump);
      }),
    );
  }

  /** A service that starts on an empty volume needs a new container, since only that gets what its image has there. */
  async #deployOne(name: string, startsEmpty: boolean, listener: Listener): Promise<void> {
    const { orchestrator, signal } = this.operation;
    signal.throwIfAborted();
    const inputs = this.facts.wanted.get(name) as ServiceInputs;
    const previous = this.facts.deployed.get(name);
    const from = deployedFrom(inputs);
    const change = { action: "update", kind: inputs.kind, name, interrupts: true, properties: [] } as const;
    listener.started(change);
    try {
      // What a job did to the old data, it has yet to do to the new.
      if (inputs.kind === "job") await orchestrator.remove({ ...from.unit, kind: previous?.kind ?? "job" }, from.unit);
      const changed = previous ? changedFingerprints(inputs, previous) : [];
      await orchestrator.deploy({ ...from, changed, recreate: startsEmpty, signal });
      listener.ended(change, true);
    } catch (error) {
      listener.ended(change, false);
      throw error;
    }
  }

  async #load(dump: VerifiedArchive): Promise<void> {
    const { orchestrator, reporter, signal } = this.operation;
    const { plan, values, acceptsGaps } = this.request;
    await this.#keepDatabase(dump.volume);
    reporter.note(`Loading the dump of ${dump.volume.key}…`);
    await loadDump({ orchestrator, plan, signal }, values, dump);
    await assertWhole({ orchestrator, plan, signal }, values, dump).catch((error) => {
      if (!acceptsGaps || signal.aborted || !(error instanceof HomeportError)) throw error;
      reporter.warn(error.message);
    });
    if (dump.volume.database) await forgetUnfinishedCopy(orchestrator.records, plan.project, dump.volume.key);
  }

  #replacedDatabase(volume: StackVolume): ReplacedDatabase | undefined {
    const { plan } = this.request;
    const { database, key } = volume;
    return (
      database && { unit: databaseUnit(plan, database), title: key, copyPrefix: `${plan.project}_${plainName(volume)}` }
    );
  }

  async #keepDatabase(volume: StackVolume): Promise<void> {
    const { operation } = this;
    const { tools, reason } = this.request;
    const database = this.#replacedDatabase(volume);
    if (!database) return;
    const copy = (await hasTables(operation.orchestrator.engine, database.unit))
      ? `${database.copyPrefix}-${compactTime(new Date())}`
      : undefined;
    if (copy) {
      operation.reporter.note(`Keeping today's ${volume.key} as ${copy}…`);
      await operation.begin({ kind: "copy", tools, copy });
      this.#copies.set(volume.name, await dumpToCopy(operation, tools, database, { name: copy, reason }));
    }
    await operation.begin({ kind: "load", tools, database, copy, services: volume.users ?? [] });
  }

  async #warnOfLeftovers(): Promise<void> {
    const { orchestrator, project, reporter } = this.operation;
    const { wanted, deployed } = this.facts;
    for (const { name, before } of this.affected.all) {
      if (before?.isRunning && !wanted.has(name) && !deployed.has(name)) {
        reporter.warn(`${name} used the data and is not deployed by the stack, so it stays stopped`);
      }
    }
    const mounted = (await orchestrator.snapshot(project)).flatMap(({ volumes }) => volumes);
    for (const { key, name, anonymous } of this.request.volumes) {
      if (anonymous && wanted.has(anonymous.service) && !mounted.includes(name)) {
        reporter.warn(
          `${anonymous.service} no longer has a volume at ${anonymous.path}, so ${key} is only in the volume ${name}`,
        );
      }
    }
  }
}

/** The inputs that Pulumi is going to be given, so that it then finds each service as it wants it. */
async function wantedServices(
  { stack, orchestrator }: Operation,
  { plan, values }: Request,
): Promise<Map<string, ServiceInputs>> {
  const pulledIds = await imageIds(orchestrator.engine, alwaysPulledImages(plan));
  const declared = await declareResources({
    plan,
    values,
    pulledIds,
    stackLabel: stack.label,
    projectFolder: stack.folder,
  });
  return new Map(
    Object.keys(plan.services).map((name) => [name, declared.get(`service ${name}`)?.inputs as ServiceInputs]),
  );
}
