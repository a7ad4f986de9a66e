import { resolve } from "node:path";
import { displayPath, UsageError } from "../../core/problem.ts";
import { fetchFromBackup } from "../../operations/backup-files.ts";
import { backupNamed } from "../../operations/data/open-backup.ts";
import { restore, verifyRestore } from "../../operations/restore.ts";
import { selectStack } from "../each-stack.ts";
import { openWithBackup } from "../open-with-backup.ts";
import { TerminalReporter } from "../reporter.ts";
import { print } from "../terminal.ts";

interface Options {
  readonly yes?: boolean;
  readonly verify?: boolean;
  readonly only?: readonly string[];
  readonly otherStack?: boolean;
  readonly path?: string;
  readonly to?: string;
}

export async function run(
  backup: string,
  argument: string | undefined,
  { yes, verify, path, to, ...rest }: Options,
): Promise<undefined> {
  if ((path === undefined) !== (to === undefined)) {
    throw new UsageError({
      message: "--path and --to go together",
      hint: "For example: --path app:/data/notes.txt --to .",
    });
  }
  const stack = await selectStack(argument);
  const reporter = new TerminalReporter({ yes });
  const name = backupNamed(backup);
  if (path !== undefined && to !== undefined) {
    return void print(displayPath(await fetchFromBackup(stack, reporter, name, { path, to: resolve(to) })));
  }
  const options = { ...rest, ...name };
  const context = await openWithBackup(stack, reporter, name, { isRehearsal: verify });
  if (verify) print(`The backup of ${await verifyRestore(context, options)} is whole, and fits ${stack.name}.`);
  else reporter.showDeployed(stack.name, await restore(context, options));
}
