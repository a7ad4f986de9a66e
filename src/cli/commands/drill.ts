import { describeDrill } from "../../backup/drill/drill.ts";
import { openPlan } from "../../operations/context/open.ts";
import { requireBackups } from "../../operations/data/setup.ts";
import { drill } from "../../operations/drill.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print } from "../terminal.ts";

export async function run(argument: string | undefined): Promise<undefined> {
  const context = await openPlan(await selectStack(argument), new TerminalReporter(), { check: requireBackups });
  print(describeDrill(await drill(context)));
}
