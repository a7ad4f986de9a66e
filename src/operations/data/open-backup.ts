import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { doubtsOf } from "../../backup/guards.ts";
import type { StackVolume } from "../../backup/stack-volume.ts";
import type { StoredBackup } from "../../backup/stored.ts";
import { openFolder } from "../../backup/stores/folder/archive.ts";
import { MANIFEST } from "../../backup/stores/folder/manifest.ts";
import { openSnapshot } from "../../backup/stores/restic/open.ts";
import type { Notices } from "../../core/notices.ts";
import { HomeportError } from "../../core/problem.ts";
import type { PlanContext } from "../context/context.ts";
import { setupWith } from "./setup.ts";

const IN_REPOSITORY = /^(latest|[0-9a-f]{8,64})$/;

export interface BackupName {
  /** The folder of one backup. */
  readonly folder?: string;
  /** Without a folder: its id in the stack's repository, or `latest`. */
  readonly id: string;
}

/** A link named `latest` may lead to a folder. */
export function backupNamed(word: string): BackupName {
  return {
    id: word,
    folder: IN_REPOSITORY.test(word) && !existsSync(join(word, MANIFEST)) ? undefined : resolve(word),
  };
}

/** Throws unless it is a backup of the stack's project. */
export async function openBackup(
  context: PlanContext,
  { folder, id }: BackupName,
  config: Readonly<Record<string, string>>,
): Promise<StoredBackup> {
  const { plan, orchestrator } = context;
  const backup = folder
    ? openFolder(folder)
    : await openSnapshot({ engine: orchestrator.engine, setup: await setupWith(context, config) }, id);
  if (backup.project === plan.project) return backup;
  throw new HomeportError({ message: `this is a backup of "${backup.project}", and the stack is "${plan.project}"` });
}

interface Review {
  /** If not all of the backup is restored, what is. */
  readonly restored?: readonly StackVolume[];
  /** The user has named this very backup, and wants it restored. */
  readonly isChosen: boolean;
}

/** Throws if a backup was saved with a doubt, unless it is chosen. Whether its data or older data is wanted, only the user knows. */
export function reviewDoubts(backup: StoredBackup, { restored, isChosen }: Review, notices: Notices): void {
  const { id, summary, lastSound } = backup;
  const mounts = (summary?.mounts ?? []).filter(({ key }) => restored?.some((volume) => volume.key === key) ?? true);
  const doubts = doubtsOf({ mounts }).map(({ message }) => message);
  if (doubts.length === 0) return;
  const message = `this backup was saved with a doubt: ${doubts.join("; ")}`;
  if (isChosen) {
    notices.warn(message);
    return;
  }
  const better = lastSound
    ? `The newest with no doubt is of ${lastSound.created}: homeport restore ${lastSound.id}`
    : "An older one may be better.";
  const same = id ? `homeport restore ${id}` : "give its folder, without --verify.";
  throw new HomeportError({ message, hint: `${better}\nTo restore this one all the same: ${same}` });
}
