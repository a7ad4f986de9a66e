import { formatBytes } from "../../core/names.ts";
import { codeOf, HomeportError } from "../../core/problem.ts";
import { inDependencyOrder } from "../../core/promises.ts";
import { pullImages } from "../../engine/docker/images.ts";
import { type ServiceUnit, serviceUnit } from "../../engine/units.ts";
import { createHostPath } from "../../engine/volumes/host-paths.ts";
import { createLastingVolume } from "../../engine/volumes/lasting.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { deployOrder } from "../../stack/plan/relations.ts";
import type { VerifiedArchive } from "../restore-volume.ts";
import { fillVolume, loadCommandOf, loadDump } from "../restore-volume.ts";
import { recordingFailure, recordRun } from "../runs.ts";
import type { BackupSetup } from "../setup.ts";
import { plainName } from "../stack-volume.ts";
import type { BackupContext } from "../steps.ts";
import { reviewDoubts } from "../stored.ts";
import { resticTools } from "../stores/restic/container.ts";
import { addNote } from "../stores/restic/notes.ts";
import { LATEST, openSnapshot } from "../stores/restic/open.ts";
import { Repository } from "../stores/restic/repository.ts";
import { verifyBackup } from "../verify.ts";
import { drillProject, removeDrill } from "./copy.ts";
import type { RestoredVolume } from "./isolate.ts";
import { isolatedPlan, withStandIns } from "./isolate.ts";

/** The real services share the disk, and a database is larger than its dump. */
const MARGIN = 1.5;

export interface DrillResult {
  /** The backup that was tried out. */
  readonly id: string;
  readonly created: string;
  /** By key. */
  readonly volumes: readonly string[];
  /** Those that passed the gate. */
  readonly services: readonly string[];
}

/** Restores the newest backup into an isolated copy of the stack, has that pass the gate, and removes it. */
export function runDrill(context: BackupContext, setup: BackupSetup): Promise<DrillResult> {
  const { orchestrator, project, reporter, journal, signal } = context;
  const { engine } = orchestrator;
  return recordingFailure(context, { task: "drill" }, async (time) => {
    const backup = await openSnapshot({ engine, setup, signal }, LATEST);
    // Services are as healthy on half of their data as on all.
    reviewDoubts(backup, { isChosen: false }, reporter);
    const { id, created, volumes } = backup;
    // The copy reads those from the host, and they are no reason to start a service.
    const data = Object.entries(volumes).filter(([, { isReadOnly }]) => !isReadOnly);
    const archives = await verifyBackup(setup, Object.fromEntries(data), { notices: reporter });
    await assertRoom(context, setup, archives);

    await journal.append({ kind: "drill" });
    const restored: RestoredVolume[] = [];
    for (const archive of archives) restored.push(await restoreCopy(context, setup, archive));
    const copy = isolatedPlan(withStandIns(setup.plan), restored, { hidesHost: !(await engine.isPodman()) });
    await startCopy(context, copy, setup.values, archives).catch((error) => {
      throw error instanceof HomeportError
        ? new HomeportError({ ...codeOf(error), message: `the backup ${id} failed its drill`, hint: error.message })
        : error;
    });
    await removeDrill(orchestrator, project);
    await journal.strikeLast();

    await Repository.use({ engine, setup, signal }, [], (open) => addNote(open, setup, { kind: "drill", backup: id }));
    await recordRun(context, { task: "drill", time, id });
    return { id, created, volumes: archives.map(({ volume }) => volume.key), services: Object.keys(copy.services) };
  });
}

async function assertRoom(
  { orchestrator, project }: BackupContext,
  setup: BackupSetup,
  archives: readonly VerifiedArchive[],
): Promise<void> {
  const { disk, free } = await orchestrator.storage.usage(resticTools(setup), { name: drillProject(project) });
  const needed = archives.reduce((sum, { size }) => sum + size, 0) * MARGIN;
  if (needed <= free) return;
  throw new HomeportError({
    message: `there is no room for a drill: it needs ${formatBytes(needed)}, and ${disk} has ${formatBytes(free)} free`,
  });
}

/** A bind mount's data goes inside a volume, where it may be a single file, and where others can mount a part of it. */
async function restoreCopy(
  context: BackupContext,
  setup: BackupSetup,
  archive: VerifiedArchive,
): Promise<RestoredVolume> {
  const { orchestrator, project, reporter, signal } = context;
  const { engine } = orchestrator;
  const { volume } = archive;
  const tools = resticTools(setup);
  reporter.note(`Restoring ${volume.key} into the copy…`);
  let copy = `${drillProject(project)}_${plainName(volume)}`;
  if (volume.database) return { volume, copy };
  // If a clean-up took it before its service starts, the drill would pass on no data.
  await createLastingVolume(engine, copy);
  if (volume.shape) {
    const [made] = await engine.docker.inspectVolumes([copy]);
    copy = `${made?.Mountpoint}/data`;
    await createHostPath(engine, tools, copy, volume.shape);
  }
  await fillVolume({ orchestrator, plan: setup.plan, signal }, tools, {
    ...archive,
    volume: { ...volume, name: copy },
  });
  return { volume, copy };
}

/** A service loads its dumps before anything that depends on it starts. */
async function startCopy(
  { orchestrator, reporter, signal }: BackupContext,
  plan: Plan,
  values: BackupSetup["values"],
  archives: readonly VerifiedArchive[],
): Promise<void> {
  const { engine } = orchestrator;
  const { project } = plan;
  await pullImages(engine, plan, reporter.note);
  await orchestrator.applyNetwork({ project, key: "default", spec: plan.networks.default ?? {} });
  const units = new Map(Object.keys(plan.services).map((name) => [name, serviceUnit(plan, name, values)]));
  for (const volume of new Set([...units.values()].flatMap((unit) => Object.values(unit.volumes)))) {
    await engine.docker.createVolume(volume);
  }
  await inDependencyOrder(deployOrder(plan), async (name) => {
    signal.throwIfAborted();
    reporter.note(`Starting ${name} in the copy…`);
    await orchestrator.deploy({ unit: units.get(name) as ServiceUnit, fingerprints: {}, changed: [], signal });
    for (const dump of archives.filter((archive) => archive.volume.service === name && loadCommandOf(archive))) {
      await loadDump({ orchestrator, plan, signal }, values, dump);
    }
  });
}

export function describeDrill({ id, created, volumes, services }: DrillResult): string {
  const started =
    services.length > 0 ? `These were healthy on it: ${services.join(", ")}.` : "No service was started on it.";
  return `The backup ${id} of ${created} passed its drill. It restored ${volumes.join(", ")}. ${started}`;
}
