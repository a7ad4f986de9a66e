// A stack that starts on an engine may have backups from before. Its data must not be forgotten there, and the server that made them
// must learn that it is no longer the one.

import { count } from "../core/names.ts";
import type { Notices } from "../core/notices.ts";
import { HomeportError } from "../core/problem.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { Plan } from "../stack/plan/plan.ts";
import type { ListedBackup, SavedMount } from "./history.ts";
import { lastNote, mountIn, notesSince } from "./history.ts";
import { takeInventory } from "./inventory.ts";
import type { BackupSetup } from "./setup.ts";
import { ownerOf } from "./setup.ts";
import type { RepositoryAccess } from "./stores/restic/container.ts";
import { describeRepository, resticTools } from "./stores/restic/container.ts";
import { addNote } from "./stores/restic/notes.ts";
import { Repository } from "./stores/restic/repository.ts";
import type { Origin } from "./stores/restic/snapshots.ts";
import { closestOrigin } from "./stores/restic/snapshots.ts";

/** What a stack would start without, though its repository has it. */
export interface ForgottenData {
  readonly backups: readonly ListedBackup[];
  readonly keys: readonly string[];
}

/** From now on this engine makes the stack's backups, and any other is refused. */
export async function noteStart(access: RepositoryAccess, notices: Notices, { isEmpty = false } = {}): Promise<void> {
  const { id: engine, name: engineName } = await access.engine.identity();
  const note = { kind: "start", engine, engineName, isEmpty: isEmpty || undefined } as const;
  const history = await Repository.use(access, [], (repository) => addNote(repository, access.setup, note));
  const last = lastNote(history, "start") ?? history.backups.at(-1);
  if (!last || last.engine === engine) return;
  notices.note(
    "From now on, only this server makes the stack's backups. To give them back to another, as after a trial, run `homeport backup --take-over` there.",
  );
}

/** For a stack with no container. Nothing, if it has its data, or if the user has agreed to start without. */
export async function forgottenData(
  orchestrator: Orchestrator,
  setup: BackupSetup,
  origins: readonly Origin[],
): Promise<ForgottenData | undefined> {
  const { backups = [], stack } = closestOrigin(origins, setup) ?? {};
  const last = backups.at(-1);
  if (!last || stack !== setup.stack || (await hasAgreed(orchestrator, setup, origins))) return undefined;

  const tools = resticTools(setup);
  const { items } = await takeInventory(orchestrator, setup, async () => tools);
  const startsEmpty = async (mount: SavedMount): Promise<boolean> => {
    const item = items.find((one) => mountIn(last, one) === mount);
    if (!item) return mayBeAnonymous(mount, setup.plan);
    if (item.isReadOnly || item.omission || item.database) return item.omission === "missing" && !item.isReadOnly;
    return (await orchestrator.storage.files(tools, item.name, item.excluded)).isEmpty();
  };
  const keys: string[] = [];
  for (const mount of last.mounts) if (!mount.isEmpty && (await startsEmpty(mount))) keys.push(mount.key);
  return keys.length > 0 ? { backups, keys } : undefined;
}

/** Such a volume is in no inventory until its container is made. Any other mount that the stack no longer has is not missed. */
function mayBeAnonymous({ key, inode }: SavedMount, { services }: Plan): boolean {
  const [, service] = /^([^#:]+)(#\d+)?:/.exec(key) ?? [];
  return !inode && service !== undefined && Object.hasOwn(services, service);
}

async function hasAgreed({ engine }: Orchestrator, setup: BackupSetup, origins: readonly Origin[]): Promise<boolean> {
  const own = origins.find(({ id }) => id === ownerOf(setup));
  const start = own && lastNote({ notes: notesSince(own, own.backups.at(-1)) }, "start");
  return Boolean(start?.isEmpty) && start?.engine === (await engine.identity()).id;
}

export function describeForgotten(setup: BackupSetup, { backups, keys }: ForgottenData): string {
  const newest = backups.at(-1)?.created.slice(0, 10);
  return `${setup.plan.project} would start with nothing in ${keys.join(", ")}, and the repository ${describeRepository(setup)} has ${count(backups.length, "backup")} of it, the newest of ${newest}`;
}

export function forgottenDataError(setup: BackupSetup, forgotten: ForgottenData): HomeportError {
  return new HomeportError({
    message: describeForgotten(setup, forgotten),
    hint: "To get that data back, run `homeport restore latest`. To start without it, run `homeport up --start-anew`.",
  });
}
