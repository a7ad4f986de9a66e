import { readManifest } from "../backup/stores/folder/manifest.ts";
import type { PlanContext, Reporter } from "../operations/context/context.ts";
import { openPlan } from "../operations/context/open.ts";
import type { BackupName } from "../operations/data/open-backup.ts";
import { recoverEnvFiles } from "../operations/recovery/lost-env-files.ts";
import { doWithoutPassphrase } from "../operations/recovery/lost-passphrase.ts";
import type { SelectedStack } from "../project/selected-stack.ts";

/** Opens a stack on a machine that may have nothing but its file and a backup, which may be what supplies its secrets. */
export async function openWithBackup(
  stack: SelectedStack,
  reporter: Reporter,
  { folder, id }: BackupName,
  { isRehearsal = false } = {},
): Promise<PlanContext> {
  // A wrong folder is told at once, with no engine.
  if (folder) readManifest(folder);
  else await doWithoutPassphrase(stack, reporter);
  await recoverEnvFiles(stack, reporter, { folder, id, isRehearsal });
  return openPlan(stack, reporter, { secrets: false });
}
