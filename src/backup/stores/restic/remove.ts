import { MINUTE } from "../../../core/duration.ts";
import { count } from "../../../core/names.ts";
import type { Notices } from "../../../core/notices.ts";
import type { ListedBackup } from "../../history.ts";
import { lastNote } from "../../history.ts";
import { hasExitCode, isRemovalRefused, LOCKED, ResticError, removalFailed } from "./errors.ts";
import type { Repository } from "./repository.ts";
import type { Origin, Snapshot } from "./snapshots.ts";
import { hasTag, PART, WHOLE } from "./snapshots.ts";

/** Old backups can wait for the next night, so this is much less than a backup waits. */
const PATIENCE = MINUTE;

/** Removes some backups, the parts that no other has, and the notes that newer ones have replaced. */
export async function removeBackups(
  repository: Repository,
  origin: Origin,
  backups: readonly ListedBackup[],
  notices: Notices,
): Promise<void> {
  const { snapshots, notes } = origin;
  const isGoing = ({ short_id }: Snapshot): boolean => backups.some(({ id }) => id === short_id);
  const staying = snapshots.filter((snapshot) => hasTag(snapshot, WHOLE) && !isGoing(snapshot));
  const needed = new Set(staying.flatMap((whole) => origin.partsOf(whole)));
  const replaced = notes.filter((note) => note.kind !== "start" && note !== lastNote(origin, note.kind));
  const rest = snapshots.filter((snapshot) =>
    hasTag(snapshot, PART) ? !needed.has(snapshot) : replaced.some(({ id }) => id === snapshot.short_id),
  );
  if (backups.length + rest.length === 0) return;

  try {
    // The manifests go first, so that a run which is killed leaves no backup that lacks a part.
    for (const batch of [snapshots.filter(isGoing), rest].filter(({ length }) => length > 0)) {
      if (await forget(repository, batch)) continue;
      return notices.note(
        "The repository lets nothing be removed, so old backups stay. Remove them on its own server.",
      );
    }
    await repository.run(repository.restic.prune(), { patience: PATIENCE });
    if (backups.length > 0) notices.note(`Removed ${count(backups.length, "old backup")}.`);
  } catch (error) {
    if (!hasExitCode(error, LOCKED)) throw error;
    notices.warn("someone else is using the repository, so old backups stay until the next time");
  }
}

/** Returns false if the repository is append-only. restic exits with 0 whatever became of each snapshot. */
async function forget(repository: Repository, snapshots: readonly Snapshot[]): Promise<boolean> {
  const command = repository.restic.forget({ snapshotIds: snapshots.map(({ id }) => id) });
  try {
    const { stderr } = await repository.run(command, { patience: PATIENCE });
    if (removalFailed(stderr)) throw await repository.explain(1, stderr);
    return true;
  } catch (error) {
    if (error instanceof ResticError && isRemovalRefused(error.stderr)) return false;
    throw error;
  }
}
