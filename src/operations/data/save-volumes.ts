import { savingOrder } from "../../backup/dumps.ts";
import type { StackVolume } from "../../backup/stack-volume.ts";
import { whilePaused } from "../../backup/steps.ts";
import type { Manifest } from "../../backup/stores/folder/manifest.ts";
import type { BackupOwner, SaveArchive } from "../../backup/stores/folder/save.ts";
import { createBackup } from "../../backup/stores/folder/save.ts";
import type { Sink } from "../../core/streams.ts";
import { runningImages } from "../../engine/docker/digests.ts";
import type { VolumeTools } from "../../engine/volumes/tools.ts";
import { variableValues } from "../../secrets/resolve.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { StackContext } from "../context/context.ts";
import { secretsOf } from "../context/secrets.ts";
import type { Operation } from "../journal/operation.ts";

interface SaveRequest {
  readonly plan: Plan;
  readonly volumes: readonly StackVolume[];
  readonly secrets?: Manifest["secrets"];
  /** The folder that holds the backups. */
  readonly parent: string;
  /** Asked only if there are files to save. */
  readonly tools: () => Promise<VolumeTools>;
}

export async function backupOwner({ stack, orchestrator }: StackContext, project: string): Promise<BackupOwner> {
  return { project, stack: stack.label, engine: (await orchestrator.engine.identity()).id };
}

/** Backs volumes up into a new folder, and returns that. */
export async function saveVolumes(
  operation: Operation,
  { plan, volumes, secrets, parent, tools }: SaveRequest,
): Promise<string> {
  const { orchestrator, reporter, signal } = operation;
  const values = variableValues(plan, await secretsOf(operation, plan, { storesSeed: false }));
  const { dumps, groups } = await savingOrder(orchestrator, plan, values, volumes);
  const owner = await backupOwner(operation, plan.project);
  // Pulled first, so that the files follow the dumps as closely as they can.
  if (groups.length > 0) await tools();

  const images = await runningImages(orchestrator, plan.project);
  return createBackup({ owner, secrets, images, parent, signal }, async (save) => {
    for (const { volume, version, produce } of dumps) {
      reporter.note(`Saving ${volume.key}…`);
      await save(volume, { kind: "dump", version }, produce);
    }
    for (const group of groups) await saveFiles(operation, await tools(), group, save);
  });
}

/** Saves one service's volumes during one pause, so that they agree with each other. */
async function saveFiles(
  operation: Operation,
  tools: VolumeTools,
  volumes: readonly StackVolume[],
  save: SaveArchive,
): Promise<void> {
  const { orchestrator, reporter, signal } = operation;
  const { storage } = orchestrator;
  const saveEach = async (archive: (volume: StackVolume, sink: Sink) => Promise<void>): Promise<void> => {
    for (const volume of volumes) {
      reporter.note(`Saving ${volume.key}…`);
      await save(volume, { kind: "files" }, (sink) => archive(volume, sink));
    }
  };
  const spool = await storage.openSpool?.(tools, volumes);
  if (!spool) {
    return whilePaused(operation, volumes, () =>
      saveEach(async ({ name, excluded }, sink) => (await storage.files(tools, name, excluded)).archive(sink)),
    );
  }
  try {
    await whilePaused(operation, volumes, () => spool.fill(signal));
    await saveEach(({ name }, sink) => spool.archive(name, sink));
  } finally {
    await spool.close();
  }
}
