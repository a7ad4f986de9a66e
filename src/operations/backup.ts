import { backUpToRepository } from "../backup/back-up.ts";
import { reviewInventory, savedVolumes, takeInventory } from "../backup/inventory.ts";
import type { OwnershipTest } from "../backup/retention.ts";
import { keepNewest } from "../backup/retention.ts";
import { once } from "../core/data.ts";
import { displayPath } from "../core/problem.ts";
import { prepareTools } from "../engine/volumes/tools.ts";
import { assertFinished } from "../project/config.ts";
import type { State } from "../pulumi/kinds/kind.ts";
import type { PlanContext } from "./context/context.ts";
import { assertOwnProject, deployedVolumes, stateOfThisEngine } from "./context/state.ts";
import { hasSameSeed, sealSecrets } from "./data/backup-secrets.ts";
import { backupOwner, saveVolumes } from "./data/save-volumes.ts";
import { scopeOf, setupWith } from "./data/setup.ts";
import { recoverIfInterrupted, runLocked } from "./journal/locked.ts";

const LOCK = { command: "homeport backup", runsPulumi: false };

interface BackupOptions {
  /** The folder that holds the backups. */
  readonly parent: string;
  /** How many of the stack's backups to keep there. By default, all. */
  readonly keep?: number;
}

/** Makes a backup in a new folder, and returns that. */
export async function backUp(context: PlanContext, { parent, keep }: BackupOptions): Promise<string> {
  const { plan, orchestrator, reporter } = context;
  const { project } = plan;
  const { state, config } = await checkBackup(context);
  const secrets = sealSecrets(context, config);

  return runLocked(context, { project, ...LOCK }, async (operation) => {
    const tools = once(() => prepareTools(orchestrator.engine, plan, reporter));
    const inventory = await takeInventory(orchestrator, scopeOf(context, parent), tools);
    reviewInventory(inventory, plan, deployedVolumes(state), reporter);
    const folder = await saveVolumes(operation, { plan, volumes: savedVolumes(inventory), secrets, parent, tools });
    if (keep !== undefined) await removeOldBackups(context, parent, keep, config);
    return folder;
  });
}

/** Makes a backup in the stack's repository, and returns its id. */
export async function backUpNow(
  context: PlanContext,
  options: { readonly acceptLoss?: boolean } = {},
): Promise<string> {
  const { project } = context.plan;
  const { state, config } = await checkBackup(context);
  const setup = await setupWith(context, config);
  const { id, retentionFailure } = await runLocked(context, { project, ...LOCK }, (operation) =>
    backUpToRepository(operation, setup, deployedVolumes(state), options),
  );
  if (retentionFailure) throw retentionFailure;
  return id;
}

async function checkBackup(context: PlanContext): Promise<{ state: State[]; config: Record<string, string> }> {
  const { stack, plan, pulumi } = context;
  await assertOwnProject(context, plan.project);
  await recoverIfInterrupted(context, plan.project);
  assertFinished(stack.config);
  const [state, config] = await Promise.all([stateOfThisEngine(context), pulumi.config.read()]);
  return { state, config };
}

async function removeOldBackups(
  context: PlanContext,
  parent: string,
  keep: number,
  config: Readonly<Record<string, string>>,
): Promise<void> {
  const { stack, plan, reporter } = context;
  const owner = await backupOwner(context, plan.project);
  // The seed tells a stack that has moved from its twin on another server, and is all that the first release left to go by.
  const isOwn: OwnershipTest = (manifest) => {
    if (manifest.stack === undefined) return hasSameSeed(stack, manifest, config);
    return (
      manifest.stack === owner.stack &&
      (manifest.engine === owner.engine || hasSameSeed(stack, manifest, config) === true)
    );
  };
  const { removed, spared } = keepNewest(parent, plan.project, keep, isOwn);
  for (const folder of removed) reporter.note(`Removed ${displayPath(folder)}.`);
  for (const { folder, reason } of spared) reporter.note(`Kept ${displayPath(folder)}: ${reason}.`);
}
