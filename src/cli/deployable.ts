import { Engine } from "../engine/engine.ts";
import type { Plan } from "../stack/plan.ts";
import { Workspace } from "./pulumi/workspace.ts";
import type { Target } from "./target.ts";

export interface Deployable {
  readonly plan: Plan;
  readonly engine: Engine;
  readonly workspace: Workspace;
}

/** Checks the stack and then the engine before any set-up, so that a mistake costs a moment and leaves nothing behind. */
export async function prepareDeploy(
  target: Target,
  { secrets = true, check }: { readonly secrets?: boolean; readonly check?: (plan: Plan) => void } = {},
): Promise<Deployable> {
  const engine = new Engine(target.folder);
  const [reached, composeVersion] = await Promise.allSettled([engine.listContainers(), engine.composeVersion()]);
  const plan = await target.plan({
    secrets,
    composeVersion: composeVersion.status === "fulfilled" ? composeVersion.value : undefined,
  });
  for (const outcome of [reached, composeVersion]) if (outcome.status === "rejected") throw outcome.reason;
  check?.(plan);
  return { plan, engine, workspace: await Workspace.open(target) };
}
