import { codeOf, HomeportError, messageOf } from "../core/problem.ts";
import { ensureImage } from "../engine/docker/images.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { VolumeTools } from "../engine/volumes/tools.ts";
import type { Inventory } from "./inventory.ts";
import { reviewInventory, savedVolumes, takeInventory, unprotected } from "./inventory.ts";
import type { Handover, LastBackup } from "./lost-data.ts";
import { assertNoneLost, folderStates } from "./lost-data.ts";
import { lastRuns, recordingFailure, recordRun } from "./runs.ts";
import { type BackupSetup, ownerOf } from "./setup.ts";
import type { BackupContext } from "./steps.ts";
import { readManifest } from "./stores/restic/open.ts";
import { type Repository, resticTools } from "./stores/restic/repository.ts";
import { applyRetention } from "./stores/restic/retention.ts";
import { type Review, saveSnapshots } from "./stores/restic/save.ts";
import { snapshotsWith, WHOLE } from "./stores/restic/snapshots.ts";

export interface SavedBackup {
  readonly id: string;
  /** Why old backups could not be removed afterwards. */
  readonly retentionFailure?: HomeportError;
}

/** Makes a backup in the stack's repository. This is all that `homeport backup` and the schedule do. */
export function backUpToRepository(
  context: BackupContext,
  setup: BackupSetup,
  /** The keys of the volumes that must be there. */
  deployed: readonly string[],
  { acceptLoss = false } = {},
): Promise<SavedBackup> {
  const { orchestrator, project, reporter, signal } = context;
  return recordingFailure(context, "backup", async (time) => {
    const inventory = await inventoryFor(orchestrator, setup);
    reviewInventory(inventory, setup.plan, deployed, reporter);
    let retentionFailure: HomeportError | undefined;
    const runs = await lastRuns(orchestrator, project);
    const engine = (await orchestrator.engine.identity()).id;
    let handover: Handover = {};
    const review: Review = async (sizes, repository) => {
      const recorded = runs.find((run) => run.folders);
      // The record of an earlier release does not list the volumes.
      const last = recorded?.volumes ? recorded : { ...(await newestBackup(repository, setup, engine)), ...recorded };
      const folders = folderStates(sizes);
      if (!acceptLoss) assertNoneLost(inventory, last, folders);
      const drilled = runs.find(({ task, error }) => task === "drill" && error === undefined);
      handover = { folders, proven: drilled?.id ?? last.proven };
      return { ...handover, engine };
    };
    const id = await saveSnapshots(
      context,
      setup,
      { volumes: savedVolumes(inventory), review },
      async (repository, saved) => {
        await recordRun(context, {
          task: "backup",
          time,
          id: saved,
          volumes: savedVolumes(inventory).map(({ key }) => key),
          unprotected: unprotected(inventory).map(({ key }) => key),
          ...handover,
        });
        await applyRetention(repository, setup, handover.proven, reporter).catch((error) => {
          signal.throwIfAborted();
          retentionFailure = new HomeportError({
            ...codeOf(error),
            message: `the backup ${saved} is saved, but old ones could not be removed`,
            hint: messageOf(error),
          });
        });
      },
    );
    return { id, retentionFailure };
  });
}

/** What the newest backup in the repository says, for when the engine has no record of one. */
async function newestBackup(repository: Repository, setup: BackupSetup, engine: string): Promise<LastBackup> {
  const newest = (await snapshotsWith(repository, [WHOLE, `owner=${ownerOf(setup)}`])).at(-1);
  if (!newest) return {};
  const { handover, volumes } = await readManifest(repository, newest.id);
  if (handover?.engine === engine) return { ...handover, volumes: Object.keys(volumes) };
  const sizes = Object.entries(volumes).flatMap(([key, { bind, size }]) =>
    bind && !bind.isFile ? [[key, { size }]] : [],
  );
  return { folders: Object.fromEntries(sizes), proven: handover?.proven, volumes: Object.keys(volumes) };
}

export function inventoryFor(orchestrator: Orchestrator, setup: BackupSetup): Promise<Inventory> {
  const tools = async (): Promise<VolumeTools> => {
    await ensureImage(orchestrator.engine, setup.plan.backups.images.restic);
    return resticTools(setup);
  };
  return takeInventory(orchestrator, setup, tools);
}
