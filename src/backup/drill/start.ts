// Fills and starts an isolated copy of some of a stack's services, for a drill and for the proof of a dump.

import { formatBytes } from "../../core/names.ts";
import { HomeportError } from "../../core/problem.ts";
import { inDependencyOrder } from "../../core/promises.ts";
import { pullImages } from "../../engine/docker/images.ts";
import { type ServiceUnit, serviceUnit } from "../../engine/units.ts";
import { createHostPath } from "../../engine/volumes/host-paths.ts";
import { createLastingVolume } from "../../engine/volumes/lasting.ts";
import type { VolumeTools } from "../../engine/volumes/tools.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { deployOrder } from "../../stack/plan/relations.ts";
import { assertWhole } from "../contents.ts";
import type { VerifiedArchive } from "../restore-volume.ts";
import { fillVolume, loadCommandOf, loadDump } from "../restore-volume.ts";
import { plainName, type StackVolume } from "../stack-volume.ts";
import type { BackupContext } from "../steps.ts";
import { drillProject } from "./copy.ts";
import type { RestoredVolume } from "./isolate.ts";

/** The real services share the disk, and a database is larger than its dump. */
const MARGIN = 1.5;

/** `size` is that of the data, and `purpose` follows "there is no room for". */
export async function assertRoom(
  { orchestrator, project }: BackupContext,
  tools: VolumeTools,
  size: number,
  purpose: string,
): Promise<void> {
  const { disk, free } = await orchestrator.storage.usage(tools, { name: drillProject(project) });
  const needed = size * MARGIN;
  if (needed <= free) return;
  throw new HomeportError({
    code: "no-room-for-copy",
    message: `there is no room for ${purpose}: it needs ${formatBytes(needed)}, and ${disk} has ${formatBytes(free)} free`,
  });
}

/** Makes an empty place for a copy. That of a bind mount is inside a volume, where it may be a single file, and others can mount a part. */
export async function createCopy(
  { orchestrator: { engine }, project }: BackupContext,
  tools: VolumeTools,
  volume: StackVolume,
): Promise<string> {
  const name = `${drillProject(project)}_${plainName(volume)}`;
  if (volume.database) return name;
  // If a clean-up took it before its service starts, the drill would pass on no data.
  await createLastingVolume(engine, name);
  if (!volume.shape) return name;
  const [made] = await engine.docker.inspectVolumes([name]);
  const path = `${made?.Mountpoint}/data`;
  await createHostPath(engine, tools, path, volume.shape);
  return path;
}

export async function restoreCopy(
  context: BackupContext,
  plan: Plan,
  tools: VolumeTools,
  archive: VerifiedArchive,
): Promise<RestoredVolume> {
  const { orchestrator, signal } = context;
  const { volume } = archive;
  const copy = await createCopy(context, tools, volume);
  await fillVolume({ orchestrator, plan, signal }, tools, { ...archive, volume: { ...volume, name: copy } });
  return { volume, copy };
}

/** A service loads its dumps, and must have all that their source had, before anything that depends on it starts. */
export async function startCopy(
  { orchestrator, reporter, signal }: BackupContext,
  plan: Plan,
  values: Readonly<Record<string, string>>,
  archives: readonly VerifiedArchive[],
  onStart?: (service: string) => void,
): Promise<void> {
  const { engine } = orchestrator;
  const { project } = plan;
  const destination = { orchestrator, plan, signal };
  await pullImages(engine, plan, reporter.note);
  await orchestrator.applyNetwork({ project, key: "default", spec: plan.networks.default ?? {} });
  const units = new Map(Object.keys(plan.services).map((name) => [name, serviceUnit(plan, name, values)]));
  for (const volume of new Set([...units.values()].flatMap((unit) => Object.values(unit.volumes)))) {
    await engine.docker.createVolume(volume);
  }
  await inDependencyOrder(deployOrder(plan), async (name) => {
    signal.throwIfAborted();
    onStart?.(name);
    await orchestrator.deploy({ unit: units.get(name) as ServiceUnit, fingerprints: {}, changed: [], signal });
    for (const archive of archives.filter(({ volume }) => volume.service === name)) {
      if (loadCommandOf(archive)) await loadDump(destination, values, archive);
      await assertWhole(destination, values, archive);
    }
  });
}
