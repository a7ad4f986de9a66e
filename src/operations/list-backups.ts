import { doubtsOf } from "../backup/doubts.ts";
import { otherServer } from "../backup/guards.ts";
import { type ListedBackup, lastNote, mountIn } from "../backup/history.ts";
import type { InventoryItem } from "../backup/inventory.ts";
import { describeProtection, describeUnprotected, takeInventory, unprotected } from "../backup/inventory.ts";
import { isProvable } from "../backup/proof.ts";
import type { BackupSetup } from "../backup/setup.ts";
import { describeRepository, pulledResticTools } from "../backup/stores/restic/container.ts";
import { Repository } from "../backup/stores/restic/repository.ts";
import type { Origin } from "../backup/stores/restic/snapshots.ts";
import { closestOrigin, listOrigins } from "../backup/stores/restic/snapshots.ts";
import { compareText, unlessEmpty } from "../core/data.ts";
import { formatProblem, HomeportError } from "../core/problem.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { prepareTools } from "../engine/volumes/tools.ts";
import type { SelectedStack } from "../project/selected-stack.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { type EngineContext, interruptibly, type PlanContext, type Reporter } from "./context/context.ts";
import { assertOwnProject } from "./context/state.ts";
import { scopeOf } from "./data/setup.ts";
import { undumpedDatabases } from "./data/undumped-databases.ts";
import { missingEnvFiles } from "./recovery/lost-env-files.ts";
import { repositorySetup } from "./recovery/lost-passphrase.ts";

export interface MountProtection {
  readonly service: string;
  /** In the container. */
  readonly path: string;
  /** A volume's name, or a path on the engine's host. */
  readonly source: string;
  /** The last backup has it. */
  readonly protected: boolean;
  readonly reason: string;
}

export interface BackupRow extends Pick<ListedBackup, "id" | "created"> {
  /** The label of the Pulumi stack that made it. */
  readonly stack: string;
  /** Why it may not be the one to restore. */
  readonly doubts?: readonly string[];
}

export interface BackupListing {
  /** Absent while the stack cannot be planned. */
  readonly mounts?: readonly MountProtection[];
  /** Absent for a stack that has none. */
  readonly repository?: string;
  /** Oldest first. */
  readonly backups: readonly BackupRow[];
  /** The server that makes the stack's backups now, if that is another. */
  readonly movedTo?: string;
  /** Its last check has found damage. */
  readonly isDamaged?: boolean;
  /** Why the repository could not be read. */
  readonly error?: string;
}

/** The stack's last backup, and the last that has passed a drill. */
interface Landmarks {
  readonly last?: ListedBackup;
  readonly drilled?: ListedBackup;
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
      ? takeInventory(orchestrator, setup, () => pulledResticTools({ engine, setup }))
      : takeInventory(orchestrator, scopeOf(context), () => prepareTools(engine, plan, reporter)));
    const undumped = await undumpedDatabases(engine, plan, inventory);
    for (const problem of [...inventory.warnings, ...unprotected(inventory).map(describeUnprotected), ...undumped]) {
      reporter.warn(formatProblem(problem));
    }
    const { last, drilled, ...listing } = setup ? await listRepository(orchestrator, setup, signal) : { backups: [] };
    const mounts = inventory.items
      .flatMap((item) => protectionOf(item, howSaved(plan, item, { last, drilled }), whyNotSaved(item, last, listing)))
      .sort((a, b) => compareText(`${a.service} ${a.path}`, `${b.service} ${b.path}`));
    return { mounts, ...listing };
  });
}

async function listRepository(
  { engine }: Orchestrator,
  setup: BackupSetup,
  signal: AbortSignal,
): Promise<BackupListing & Landmarks> {
  const repository = describeRepository(setup);
  try {
    const origins = await Repository.use({ engine, setup, signal }, [], (open) =>
      listOrigins(open, setup.plan.project),
    );
    const closest = closestOrigin(origins, setup);
    const last = closest?.stack === setup.stack ? closest.backups.at(-1) : undefined;
    const drilled = closest?.backups.find(({ id }) => id === lastNote(closest, "drill")?.backup);
    const movedTo = closest && lastNote(closest, "start") && otherServer(closest, (await engine.identity()).id);
    return { repository, backups: origins.flatMap(rowsOf), last, drilled, movedTo, isDamaged: closest?.isDamaged };
  } catch (error) {
    if (!(error instanceof HomeportError)) throw error;
    return { repository, backups: [], error: error.message };
  }
}

function rowsOf({ stack, backups, strays }: Origin): BackupRow[] {
  const row = ({ id, created }: ListedBackup, doubts: string[]): BackupRow => ({
    id,
    created,
    stack,
    doubts: unlessEmpty(doubts),
  });
  return [
    ...strays.map((backup) => row(backup, ["a server made it after the stack had moved away from there"])),
    ...backups.map((backup) =>
      row(
        backup,
        doubtsOf(backup).map(({ message }) => message),
      ),
    ),
  ];
}

/** Of a database, it says what has become of its last dump. */
function howSaved(plan: Plan, item: InventoryItem, { last, drilled }: Landmarks): string {
  if (item.omission || !item.backup) return describeProtection(item);
  const { kind, proof, obstacle } = mountIn(last, item) ?? {};
  if (obstacle) return `its files are saved, because ${obstacle.split("\n")[0]}`;
  if (kind === "files")
    return `its files are saved, because ${proof ? "its dump has failed its proof" : "it was not running"}`;
  if (proof) return proof.failure ? "it is dumped" : "it is dumped, and has been loaded back";
  if (wasLoadedBy(drilled, plan, item)) return "it is dumped, and a drill has loaded it";
  return !kind && isProvable(plan, item) ? "it is dumped" : "it is dumped, and never loaded";
}

function wasLoadedBy(drilled: ListedBackup | undefined, { services }: Plan, item: InventoryItem): boolean {
  return mountIn(drilled, item)?.kind === "dump" && !services[item.service ?? ""]?.noDrill;
}

/** Nothing, if the last backup has a mount that a new one would have. */
function whyNotSaved(
  item: InventoryItem,
  last: ListedBackup | undefined,
  { repository, error, movedTo, isDamaged }: BackupListing,
): string | undefined {
  if (repository === undefined) return "only by `homeport backup --out`";
  if (movedTo) return `but the stack has moved to ${movedTo}`;
  if (isDamaged) return "but a check has found the repository damaged";
  if (error) return "but the repository cannot be read";
  // A backup lists no read-only mount that lies inside another, and one of the earlier release lists none that does.
  const isUnlisted = item.within && (item.isReadOnly || !last?.sequence);
  const saved = mountIn(last, { key: isUnlisted ? (item.within ?? "") : item.key });
  if (!saved) return last ? "but the last backup does not have it" : "but there is no backup yet";
  const [doubt] = doubtsOf({ mounts: [saved] });
  return doubt && `but in the last backup ${doubt.message}`;
}

function protectionOf(item: InventoryItem, how: string, caveat: string | undefined): MountProtection[] {
  const source = item.anonymous ? "anonymous volume" : item.name;
  const reason = [how, !item.omission && caveat].filter(Boolean).join(", ");
  return item.mounts.map((mount) => ({ ...mount, source, protected: !item.omission && !caveat, reason }));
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
  const { last, drilled, ...listing } = await interruptibly({ orchestrator, reporter }, (stop) =>
    listRepository(orchestrator, setup, stop),
  );
  return listing;
}
