import { HomeportError } from "../../core/problem.ts";
import { exportLines } from "../../core/shell.ts";
import { variableValues } from "../../engine/secrets/resolve.ts";
import { namedSecret } from "../named-secret.ts";
import { Workspace } from "../pulumi/workspace.ts";
import { Target } from "../target.ts";
import { print, UsageError } from "../terminal.ts";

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
  const target = Target.resolve(env ? first : second);
  const plan = await target.plan({ secrets: env, keepVariables: true });
  const name = env ? undefined : first;
  if (name !== undefined) namedSecret(plan, name);

  const secrets = await (await Workspace.open(target)).secrets(plan);
  if (name === undefined) return void process.stdout.write(exportLines(variableValues(plan, secrets)));
  const value = secrets[name];
  if (value === undefined) {
    throw new HomeportError({
      message: `the secret "${name}" has no value`,
      hint: `Run \`homeport secret set ${name}\`.`,
    });
  }
  print(value.replace(/\n$/, ""));
}
