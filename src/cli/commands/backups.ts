import { HomeportError, UsageError } from "../../core/problem.ts";
import { listBackupFiles } from "../../operations/backup-files.ts";
import { checkAllBackups } from "../../operations/check-repository.ts";
import { openPlan } from "../../operations/context/open.ts";
import { backupNamed } from "../../operations/data/open-backup.ts";
import { requireBackups } from "../../operations/data/setup.ts";
import { listStackBackups } from "../../operations/list-backups.ts";
import { formatFiles, formatListing } from "../display/backups.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print, printJson } from "../terminal.ts";

interface Options {
  readonly json?: boolean;
  readonly check?: boolean;
  readonly files?: string;
  readonly path?: string;
}

export async function run(argument: string | undefined, { json, check, files, path }: Options): Promise<undefined> {
  if (path !== undefined && files === undefined) {
    throw new UsageError({ message: "--path goes with --files", hint: "For example: --files latest --path app:/data" });
  }
  const stack = await selectStack(argument);
  const reporter = new TerminalReporter();
  if (check) {
    const context = await openPlan(stack, reporter, { secrets: false, readsConfig: true, check: requireBackups });
    print(`All data in ${await checkAllBackups(context)} was read, and none is damaged.`);
  } else if (files !== undefined) {
    const found = await listBackupFiles(stack, reporter, backupNamed(files), path);
    if (json) printJson({ stack: stack.name, files: found });
    else print(formatFiles(found));
  } else {
    const listing = await listStackBackups(stack, reporter);
    if (json) printJson({ stack: stack.name, ...listing });
    else print(formatListing(listing));
    if (listing.error) throw new HomeportError({ message: listing.error });
  }
}
