import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { formatEnvFile, namedEnvFiles } from "../../backup/env-files.ts";
import { pick } from "../../core/data.ts";
import { displayPath } from "../../core/problem.ts";
import { writeText } from "../../core/text-file.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { Reporter } from "../context/context.ts";
import { envFilesIn } from "../data/backup-secrets.ts";
import type { BackupName } from "../data/open-backup.ts";
import { openToRead } from "./lost-passphrase.ts";

export function missingEnvFiles(plan: Plan): string[] {
  return namedEnvFiles(plan).filter((file) => !existsSync(resolve(plan.folder, file)));
}

/** Writes the env files that the stack names and this machine lacks, from a backup. It replaces no file. */
export async function recoverEnvFiles(
  stack: SelectedStack,
  reporter: Reporter,
  { folder, id, isRehearsal }: BackupName & { readonly isRehearsal: boolean },
): Promise<void> {
  // The real plan cannot be made without them.
  const plan = await stack.plan({ keepVariables: true });
  const missing = missingEnvFiles(plan);
  if ((!plan.backups && !folder) || missing.length === 0) return;
  const envFiles = envFilesIn(stack, await openToRead(stack, plan, reporter, { folder, id })) ?? {};
  for (const [file, content] of Object.entries(pick(envFiles, missing))) {
    const path = resolve(plan.folder, file);
    if (isRehearsal) {
      reporter.note(`${displayPath(path)} is not here. A restore writes it from the backup.`);
      continue;
    }
    if (existsSync(path)) continue;
    writeText(path, formatEnvFile(content), 0o600);
    reporter.note(`Wrote ${displayPath(path)} from the backup, with the variables that the stack uses.`);
  }
}
