import { openPlan } from "../../operations/context/open.ts";
import { copyDatabase } from "../../operations/copy-database.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";

export async function run(
  container: string,
  database: string,
  argument: string | undefined,
  { yes, source }: { yes?: boolean; source?: string },
): Promise<undefined> {
  const stack = await selectStack(argument);
  const reporter = new TerminalReporter({ yes });
  stack.refuseSwarm("copy-database", "Dump the database and load it with its own tools.");
  reporter.assertCanAsk("copy the database");
  reporter.showDeployed(
    stack.name,
    await copyDatabase(await openPlan(stack, reporter), { container, database, source }),
  );
}
