import { openPlan } from "../../operations/context/open.ts";
import { preview } from "../../operations/preview.ts";
import { formatChanges } from "../display/changes.ts";
import { onStacks } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { note, print } from "../terminal.ts";

interface Options {
  readonly all?: boolean;
  readonly json?: boolean;
  readonly exitCode?: boolean;
}

export function run(argument: string | undefined, { all, json, exitCode }: Options): Promise<number> {
  return onStacks(argument, { all, json }, async (stack, showJson) => {
    const context = await openPlan(stack, new TerminalReporter(), { readsConfig: true });
    // On standard error, because scripts compare standard output with "No changes."
    if (!json) note(`Previewing ${stack.name}…`);
    const changes = await preview(context);
    if (json) showJson({ stack: stack.name, changes });
    else print(formatChanges(changes, process.stdout, stack.name));
    return exitCode && changes.length > 0 ? 1 : 0;
  });
}
