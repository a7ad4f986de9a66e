import { HomeportError, UsageError } from "../../core/problem.ts";
import { exportLines } from "../../core/shell.ts";
import { readSecrets } from "../../operations/context/secrets.ts";
import { namedSecret } from "../../secrets/named-secret.ts";
import { variableValues } from "../../secrets/resolve.ts";
import { selectStack } from "../each-stack.ts";
import { note, printUnmasked, warn } from "../terminal.ts";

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

  const secrets = await readSecrets(stack, plan, { note, warn });
  if (name === undefined) {
    printUnmasked(exportLines(variableValues(plan, secrets)));
    return;
  }
  const value = secrets[name];
  if (value === undefined) {
    throw new HomeportError({
      message: `the secret "${name}" has no value`,
      hint: `Run \`homeport secret set ${name}\`.`,
    });
  }
  printUnmasked(value.endsWith("\n") ? value : `${value}\n`);
}
