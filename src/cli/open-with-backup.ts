import { readManifest } from "../backup/manifest.ts";
import type { PlanContext, Reporter } from "../operations/context.ts";
import type { BackupName } from "../operations/data/open-backup.ts";
import { recoverEnvFiles } from "../operations/lost-env-files.ts";
import { doWithoutPassphrase } from "../operations/lost-passphrase.ts";
import { openPlan } from "../operations/open.ts";
import type { SelectedStack } from "../operations/selected-stack.ts";

/** Opens a stack on a machine that may have nothing but its file and a backup, which may be what supplies its secrets. */
export async function openWithBackup(
  stack: SelectedStack,
  reporter: Reporter,
  { folder, id }: BackupName,
  { isRehearsal = false } = {},
): Promise<PlanContext> {
  // A wrong folder is told at once, with no engine.
  if (folder) readManifest(folder);
  else {
    await doWithoutPassphrase(stack, reporter);
    await recoverEnvFiles(stack, reporter, { id, isRehearsal });
  }
  return openPlan(stack, reporter, { secrets: false });
}
