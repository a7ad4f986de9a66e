import { count } from "../../core/names.ts";
import { openPlan } from "../../operations/context/open.ts";
import { prune } from "../../operations/prune.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print } from "../terminal.ts";
export async function run(argument: string | undefined, { yes }: { yes?: boolean }): Promise<undefined> {
  const stack = await selectStack(argument);
  const reporter = new TerminalReporter({ yes });
  reporter.assertCanAsk("prune");
  stack.refuseSwarm("prune", "Run `docker image prune --all` on each node.");
  print(`Removed ${count(await prune(await openPlan(stack, reporter)), "image")}.`);
}
