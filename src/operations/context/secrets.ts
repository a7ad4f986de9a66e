import type { Notices } from "../../core/notices.ts";
import { CONFIG } from "../../project/config.ts";
import { stackSecrets } from "../../project/planning.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import { newSeed } from "../../secrets/derive.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { StackContext } from "./context.ts";
import { openPulumi } from "./open.ts";
/**
 * The value of every secret that has one, by name. A stack with no seed gets one; with `storesSeed: false`, one that is
 * thrown away.
 */
export async function secretsOf(
  { stack, pulumi }: Pick<StackContext, "stack" | "pulumi">,
  plan: Plan,
  { storesSeed = true } = {},
): Promise<Record<string, string>> {
  if (Object.keys(plan.secrets).length === 0) return {};
  const config = await pulumi.config.read();
  const makeSeed = async (): Promise<string> => (storesSeed ? pulumi.config.seed() : newSeed());
  return stackSecrets(plan, { config, supply: stack.supply(config), makeSeed });
}

/** For commands that need no engine. A stack with no secrets needs no Pulumi either. */
export async function readSecrets(stack: SelectedStack, plan: Plan, notices: Notices): Promise<Record<string, string>> {
  if (Object.keys(plan.secrets).length === 0) return {};
  return secretsOf({ stack, pulumi: await openPulumi(stack, notices) }, plan);
}

export async function setSecret(stack: SelectedStack, name: string, value: string, notices: Notices): Promise<void> {
  await (await openPulumi(stack, notices)).config.set(CONFIG.secretPrefix + name, value, { secret: true });
}
