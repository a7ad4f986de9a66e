import { rmSync } from "node:fs";
import { HomeportError } from "../core/problem.ts";
import { CONFIG, configuredRotations } from "../project/config.ts";
import type { SelectedStack } from "../project/selected-stack.ts";
import { namedSecret } from "../secrets/named-secret.ts";
import type { Plan } from "../stack/plan/plan.ts";
import type { PlanContext } from "./context/context.ts";
import type { DeployResult } from "./deploy.ts";
import { deployResult } from "./deploy.ts";
import { recoverIfInterrupted, runLocked } from "./journal/locked.ts";
import { preview } from "./preview.ts";
/** Call this before any slow work. */
export function assertCanRotate(stack: SelectedStack, plan: Plan, name: string): void {
  const secret = namedSecret(plan, name);
  if (name === plan.backups?.passwordName) {
    throw new HomeportError({
      message: `"${name}" opens the repository, which would not know of a new value`,
      hint: `Add a new password with \`restic key add\`, and then store it with \`homeport secret set ${name}\`.`,
    });
  }
  if (secret.source.kind === "password" && !stack.supply().find(name, secret)) return;
  throw new HomeportError({
    message: `"${name}" is not a generated password`,
    hint: `If it is one of your own, give it a new value with \`homeport secret set ${name}\`.`,
  });
}

/** Gives a generated password a new value, and deploys that. If the deploy fails, the old value is deployed again. */
export async function rotate(context: PlanContext, name: string): Promise<DeployResult> {
  const { stack, plan, reporter } = context;
  const { project } = plan;
  assertCanRotate(stack, plan, name);
  await recoverIfInterrupted(context, project);
  const pending = await preview(context);
  if (pending.length > 0) {
    reporter.showChanges(pending);
    throw new HomeportError({
      message: "the stack has other changes, which this would deploy too",
      hint: "Run `homeport up` first.",
    });
  }
  const question = `Give ${name} a new value, and restart whatever uses it?`;
  await reporter.confirm({ action: "rotate a secret", question });

  const lock = { project, command: "homeport secret rotate", runsPulumi: true };
  const changes = await runLocked(context, lock, async (operation) => {
    await operation.assertPulumiIsFree();
    // Noted first, so that it is undone last, when the config has the old value again.
    await operation.begin({ kind: "deploy", planDigest: await operation.planDigest() });
    const rotations = (configuredRotations(stack.config)[name] ?? 0) + 1;
    const oldConfig = await operation.changeConfig({ [CONFIG.rotationPrefix + name]: String(rotations) });
    const deployed = await operation.deploy(plan);
    await operation.journal.clear();
    rmSync(oldConfig, { force: true });
    return deployed;
  });
  reporter.note(`${name} has a new value, counted in Pulumi.${stack.name}.yaml.`);
  return deployResult(context, changes);
}
