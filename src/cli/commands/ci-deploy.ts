import { assertSharedState } from "../../operations/ci/environment.ts";
import { deployFromPipeline } from "../../operations/ci-deploy.ts";
import { openPlan } from "../../operations/context/open.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
export async function run(argument: string | undefined): Promise<undefined> {
  const stack = await selectStack(argument);
  const reporter = new TerminalReporter({ yes: true });
  const context = await openPlan(stack, reporter, { check: (plan) => assertSharedState(stack, plan) });
  reporter.showDeployed(stack.name, await deployFromPipeline(context));
}
