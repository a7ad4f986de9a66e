import { formatProblem } from "../../core/problem.ts";
import { selectStack } from "../each-stack.ts";
import { paint, print, printJson, table, warn } from "../terminal.ts";

export async function run(argument: string | undefined, { json }: { json?: boolean }): Promise<undefined> {
  const stack = await selectStack(argument);
  const supply = stack.supply();
  const plan = await stack.plan();
  for (const warning of supply.hiddenValues(plan)) warn(formatProblem(warning));
  const secrets = Object.entries(plan.secrets).map(([name, secret]) => ({
    name,
    source: supply.find(name, secret)?.from ?? (secret.source.kind === "provided" ? "missing" : "generated"),
    variable: secret.variable,
  }));
  if (json) {
    printJson({ stack: stack.name, secrets });
  } else {
    print(table([["SECRET", "SOURCE", "VARIABLE"].map((title) => paint("dim", title)), ...secrets.map(Object.values)]));
  }
}
