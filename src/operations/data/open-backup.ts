import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import type { StoredBackup } from "../../backup/stored.ts";
import { openFolder } from "../../backup/stores/folder/archive.ts";
import { MANIFEST } from "../../backup/stores/folder/manifest.ts";
import { openSnapshot } from "../../backup/stores/restic/open.ts";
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
