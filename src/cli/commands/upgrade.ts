import { openPlan } from "../../operations/context/open.ts";
import { upgrade } from "../../operations/upgrade.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
export async function run(
  service: string,
  argument: string | undefined,
  { yes }: { yes?: boolean },
): Promise<undefined> {
  const stack = await selectStack(argument);
  const reporter = new TerminalReporter({ yes });
  stack.refuseSwarm("upgrade", "Back up with the old version, raise the version, and restore.");
  reporter.assertCanAsk("upgrade");
  reporter.showDeployed(stack.name, await upgrade(await openPlan(stack, reporter), service));
}
