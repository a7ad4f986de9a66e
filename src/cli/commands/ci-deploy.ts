import { deployFromPipeline } from "../../operations/ci-deploy.ts";
import { assertSharedState } from "../../operations/ci-environment.ts";
import { openPlan } from "../../operations/open.ts";
import { SelectedStack } from "../../operations/selected-stack.ts";
import { TerminalReporter } from "../reporter.ts";
export async function run(argument: string | undefined): Promise<undefined> {
  const stack = SelectedStack.resolve(argument);
  const reporter = new TerminalReporter({ yes: true });
  const context = await openPlan(stack, reporter, { check: (plan) => assertSharedState(stack, plan) });
  reporter.showDeployed(stack.name, await deployFromPipeline(context));
}
