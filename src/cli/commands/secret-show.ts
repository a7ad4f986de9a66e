import { UsageError } from "../../core/problem.ts";
import { exportLines } from "../../core/shell.ts";
import { openPulumi } from "../../operations/context/open.ts";
import { secretToShow, variablesToShow } from "../../operations/show-secrets.ts";
import { namedSecret } from "../../secrets/named-secret.ts";
import { variableValues } from "../../secrets/resolve.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { printUnmasked } from "../terminal.ts";

export async function run(
  first: string | undefined,
  second: string | undefined,
  { env }: { env?: boolean },
): Promise<undefined> {
  if (env ? second !== undefined : first === undefined) {
    throw new UsageError({
      message: "give either a secret's name or --env",
      hint: "`homeport secret list` shows the names.",
    });
  }
  const stack = await selectStack(env ? first : second);
  const plan = await stack.plan({ secrets: env, keepVariables: true });
  const name = env ? undefined : first;
  if (name !== undefined) namedSecret(plan, name);

  const reporter = new TerminalReporter();
  // A stack with no secrets needs no Pulumi.
  if (Object.keys(plan.secrets).length === 0) {
    printUnmasked(exportLines(variableValues(plan, {})));
    return;
  }
  const context = { stack, plan, reporter, pulumi: await openPulumi(stack, reporter) };
  if (name === undefined) {
    printUnmasked(exportLines(await variablesToShow(context)));
    return;
  }
  const value = await secretToShow(context, name);
  printUnmasked(value.endsWith("\n") ? value : `${value}\n`);
}
