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
}

export async function run(
  backup: string,
  argument: string | undefined,
  { yes, verify, ...rest }: Options,
): Promise<undefined> {
  const stack = await selectStack(argument);
  const reporter = new TerminalReporter({ yes });
  const name = backupNamed(backup);
  const options = { ...rest, ...name };
  const context = await openWithBackup(stack, reporter, name, { isRehearsal: verify });
  if (verify) print(`The backup of ${await verifyRestore(context, options)} is whole, and fits ${stack.name}.`);
  else reporter.showDeployed(stack.name, await restore(context, options));
}
