import { Cancelled, HomeportError, UsageError } from "../../core/problem.ts";
import { openPlan } from "../../operations/context/open.ts";
import { deploy } from "../../operations/deploy.ts";
import { onStacks } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";

interface Options {
  readonly all?: boolean;
  readonly yes?: boolean;
  readonly json?: boolean;
  readonly startEmpty?: readonly string[];
  readonly startAnew?: boolean;
  readonly takeOver?: boolean;
}

export function run(argument: string | undefined, { all, yes, json, ...options }: Options): Promise<number> {
  if (all && options.startEmpty) throw new UsageError({ message: "--start-empty is for one stack, and not for --all" });
  return onStacks(argument, { all, json, stopsAtFailure: true }, async (stack, showJson) => {
    const reporter = new TerminalReporter({ yes });
    reporter.assertCanAsk("deploy");
    const context = await openPlan(stack, reporter, { readsConfig: true });
    const result = await deploy(context, options).catch((error) =>
      Promise.reject(reporter.wasInterrupted && error instanceof HomeportError ? new Cancelled(error.problems) : error),
    );
    if (result.changes.length === 0) reporter.note("No changes.");
    reporter.showDeployed(stack.name, result, json ? showJson : undefined);
    return 0;
  });
}
