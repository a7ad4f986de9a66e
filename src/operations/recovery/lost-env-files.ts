import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { formatEnvFile, namedEnvFiles } from "../../backup/env-files.ts";
import { openSnapshot } from "../../backup/stores/restic/open.ts";
import { pick } from "../../core/data.ts";
import { displayPath } from "../../core/problem.ts";
import { writeText } from "../../core/text-file.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { Reporter } from "../context/context.ts";
import { repositorySetup } from "./lost-passphrase.ts";

export function missingEnvFiles(plan: Plan): string[] {
  return namedEnvFiles(plan).filter((file) => !existsSync(resolve(plan.folder, file)));
}

/** Writes the env files that the stack names and this machine lacks, from a backup in the repository. It replaces no file. */
export async function recoverEnvFiles(
  stack: SelectedStack,
  reporter: Reporter,
  { id, isRehearsal }: { readonly id: string; readonly isRehearsal: boolean },
): Promise<void> {
  // The real plan cannot be made without them.
  const plan = await stack.plan({ keepVariables: true });
  const missing = missingEnvFiles(plan);
  if (!plan.backups || missing.length === 0) return;
  const orchestrator = await stack.connect(reporter.note);
  const setup = await repositorySetup(stack, plan, orchestrator, reporter);
  const { envFiles = {} } = await openSnapshot({ engine: orchestrator.engine, setup }, id);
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
