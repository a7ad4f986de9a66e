import { HomeportError, messageOf } from "../core/problem.ts";
import { ensureImage } from "../engine/docker/images.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { VolumeTools } from "../engine/volumes/tools.ts";
import type { Inventory } from "./inventory.ts";
import { reviewInventory, savedVolumes, takeInventory, unprotected } from "./inventory.ts";
import type { BackupJob } from "./job.ts";
import type { FolderStates } from "./lost-folders.ts";
import { assertNoneLost, folderStates } from "./lost-folders.ts";
import { resticTools } from "./restic/repository.ts";
import { applyRetention } from "./restic/retention.ts";
import { saveSnapshots } from "./restic/save.ts";
import { lastRuns, recordingFailure, recordRun } from "./runs.ts";
import type { StackVolume } from "./stack-volume.ts";
import type { BackupContext } from "./steps.ts";

export interface SavedBackup {
  readonly id: string;
  /** Why old backups could not be removed afterwards. */
  readonly retentionFailure?: HomeportError;
}

/** Makes a backup in the stack's repository. This is all that `homeport backup` and the schedule do. */
export function backUpToRepository(
  context: BackupContext,
  job: BackupJob,
  /** The keys of the volumes that must be there. */
  deployed: readonly string[],
  { acceptLoss = false } = {},
): Promise<SavedBackup> {
  const { orchestrator, project, reporter, signal } = context;
  return recordingFailure(context, "backup", async (time) => {
    const inventory = await inventoryFor(orchestrator, job);
    reviewInventory(inventory, job.plan, deployed, reporter);
    let retentionFailure: HomeportError | undefined;
    const runs = await lastRuns(orchestrator, project);
    let folders: FolderStates = {};
    const review = (sizes: ReadonlyMap<StackVolume, number>): void => {
      folders = folderStates(sizes);
      if (!acceptLoss) assertNoneLost(inventory, runs.find((run) => run.folders)?.folders ?? {}, folders);
    };
    const id = await saveSnapshots(
      context,
      job,
      { volumes: savedVolumes(inventory), review },
      async (repository, saved) => {
        await recordRun(context, {
          task: "backup",
          time,
          id: saved,
          unprotected: unprotected(inventory).map(({ key }) => key),
          folders,
        });
        const proven = runs.find(({ task, error }) => task === "drill" && error === undefined)?.id;
        await applyRetention(repository, job, proven, reporter).catch((error) => {
          signal.throwIfAborted();
          retentionFailure = new HomeportError({
            message: `the backup ${saved} is saved, but old ones could not be removed`,
            hint: messageOf(error),
          });
        });
      },
    );
    return { id, retentionFailure };
  });
}

export function inventoryFor(orchestrator: Orchestrator, job: BackupJob): Promise<Inventory> {
  const tools = async (): Promise<VolumeTools> => {
    await ensureImage(orchestrator.engine, job.plan.backups.images.restic);
    return resticTools(job);
  };
  return takeInventory(orchestrator, job, tools);
}
