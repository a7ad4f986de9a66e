import { HomeportError } from "../../core/problem.ts";
import { CONFIG, configuredRotations } from "../../pulumi/config.ts";
import { prepareDeploy } from "../deployable.ts";
import { formatChanges } from "../display/changes.ts";
import { namedSecret } from "../named-secret.ts";
import { runOperation } from "../pulumi/operation.ts";
import { Target } from "../target.ts";
import { confirm, note, requireTerminal } from "../terminal.ts";
import { deploy } from "./up.ts";

export async function run(name: string, stack: string | undefined, { yes }: { yes?: boolean }): Promise<undefined> {
  const target = Target.resolve(stack);
  const secret = namedSecret(await target.plan(), name);
  if (secret.source.kind !== "password" || target.supply().find(name, secret)) {
    throw new HomeportError({
      message: `"${name}" is not a generated password`,
      hint: `If it is one of your own, give it a new value with \`homeport secret set ${name}\`.`,
    });
  }
  if (!yes) requireTerminal("rotate a secret");
  const prepared = await prepareDeploy(target);
  const pending = await runOperation(prepared.workspace, "preview");
  if (pending.length > 0) {
    throw new HomeportError({
      message: "the stack has other changes, which this would deploy too",
      hint: `${formatChanges(pending)}\nRun \`homeport up\` first.`,
    });
  }
  if (!yes) await confirm(`Give ${name} a new value, and restart whatever uses it?`);

  const count = (configuredRotations(target.config)[name] ?? 0) + 1;
  await prepared.workspace.config.set(CONFIG.rotationPrefix + name, String(count), { secret: false });
  note(
    `${name} has a new value, counted in Pulumi.${target.stack}.yaml. If this deploy fails, \`homeport up\` finishes it.`,
  );
  await deploy(prepared);
}
