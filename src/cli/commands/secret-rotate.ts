import { openPlan } from "../../operations/context/open.ts";
import { assertCanRotate, rotate } from "../../operations/rotate.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
export async function run(name: string, argument: string | undefined, { yes }: { yes?: boolean }): Promise<undefined> {
  const stack = await selectStack(argument);
  const reporter = new TerminalReporter({ yes });
  assertCanRotate(stack, await stack.plan(), name);
  reporter.assertCanAsk("rotate a secret");
  reporter.showDeployed(stack.name, await rotate(await openPlan(stack, reporter), name));
}
