import { inventoryFor } from "../backup/back-up.ts";
import type { InventoryItem } from "../backup/inventory.ts";
import { describeProtection, describeUnprotected, takeInventory, unprotected } from "../backup/inventory.ts";
import type { BackupSetup } from "../backup/setup.ts";
import { describeRepository, Repository } from "../backup/stores/restic/repository.ts";
import type { ListedBackup } from "../backup/stores/restic/snapshots.ts";
import { listBackups } from "../backup/stores/restic/snapshots.ts";
import { compareText } from "../core/data.ts";
import { formatProblem, HomeportError } from "../core/problem.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { prepareTools } from "../engine/volumes/tools.ts";
import type { SelectedStack } from "../project/selected-stack.ts";
import { type EngineContext, interruptibly, type PlanContext, type Reporter } from "./context/context.ts";
import { assertOwnProject } from "./context/state.ts";
import { scopeOf } from "./data/setup.ts";
import { missingEnvFiles } from "./recovery/lost-env-files.ts";
import { repositorySetup } from "./recovery/lost-passphrase.ts";

export interface MountProtection {
  readonly service: string;
  /** In the container. */
  readonly path: string;
  /** A volume's name, or a path on the engine's host. */
  readonly source: string;
  readonly protected: boolean;
  readonly reason: string;
}

export interface BackupListing {
  /** Absent while the stack cannot be planned. */
  readonly mounts?: readonly MountProtection[];
  /** Absent for a stack that has none. */
  readonly repository?: string;
  /** Oldest first. */
  readonly backups: readonly ListedBackup[];
  /** Why the repository could not be read. */
  readonly error?: string;
}

/** Every mount with whether a backup has it, and the backups in the repository. */
export async function backupListing(
  context: Omit<PlanContext, "pulumi">,
  setup: BackupSetup | undefined,
): Promise<BackupListing> {
  const { plan, orchestrator, reporter } = context;
  const { engine } = orchestrator;

  // A signal must not leave the containers that look behind.
  return interruptibly(context, async (signal) => {
    const inventory = await (setup
      ? inventoryFor(orchestrator, setup)
      : takeInventory(orchestrator, scopeOf(context), () => prepareTools(engine, plan, reporter)));
    for (const problem of [...inventory.warnings, ...unprotected(inventory).map(describeUnprotected)]) {
      reporter.warn(formatProblem(problem));
    }
    const mounts = inventory.items
      .flatMap(protectionOf)
      .sort((a, b) => compareText(`${a.service} ${a.path}`, `${b.service} ${b.path}`));
    return { mounts, ...(setup ? await listRepository(orchestrator, setup, signal) : { backups: [] }) };
  });
}

async function listRepository(
  { engine }: Orchestrator,
  setup: BackupSetup,
  signal: AbortSignal,
): Promise<BackupListing> {
  const repository = describeRepository(setup);
  try {
    const backups = await Repository.use({ engine, setup, signal }, [], (open) =>
      listBackups(open, setup.plan.project),
    );
    return { repository, backups };
  } catch (error) {
    if (!(error instanceof HomeportError)) throw error;
    return { repository, backups: [], error: error.message };
  }
}

function protectionOf(item: InventoryItem): MountProtection[] {
  const source = item.anonymous ? "anonymous volume" : item.name;
  return item.mounts.map((mount) => ({
    ...mount,
    source,
    protected: !item.omission,
    reason: describeProtection(item),
  }));
}

/** It needs no passphrase if the repository's password is given, as after the loss of a computer. */
export async function listStackBackups(stack: SelectedStack, reporter: Reporter): Promise<BackupListing> {
  const orchestrator = await stack.connect(reporter.note);
  const plan = await stack.planFor(orchestrator.engine).catch((error) => ({ error }));
  if ("error" in plan) return listWithoutEnvFiles({ stack, orchestrator, reporter }, plan.error);
  await assertOwnProject({ stack, orchestrator }, plan.project);
  const setup = plan.backups && (await repositorySetup(stack, plan, orchestrator, reporter));
  return backupListing({ stack, plan, orchestrator, reporter }, setup);
}

/** Throws `failure`, unless files that a backup can give back are missing. Without those, the mounts are not known. */
async function listWithoutEnvFiles(
  { stack, orchestrator, reporter }: Omit<EngineContext, "plan">,
  failure: unknown,
): Promise<BackupListing> {
  const plan = await stack.plan({ keepVariables: true }).catch(() => undefined);
  const [missing] = plan ? missingEnvFiles(plan) : [];
  if (!plan?.backups || missing === undefined) throw failure;
  reporter.note(`${missing} is not here, so no mounts are listed. A restore writes it from the backup.`);
  const setup = await repositorySetup(stack, plan, orchestrator, reporter);
  return interruptibly({ orchestrator, reporter }, (stop) => listRepository(orchestrator, setup, stop));
}
