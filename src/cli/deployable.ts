import type { Engine } from "../engine/engine.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { Plan } from "../stack/plan.ts";
import { Workspace } from "./pulumi/workspace.ts";
import type { Target } from "./target.ts";

export interface Deployable {
  readonly plan: Plan;
  readonly orchestrator: Orchestrator;
  readonly engine: Engine;
  readonly workspace: Workspace;
}

/** Checks the stack and then the engine before any set-up, so that a mistake costs a moment and leaves nothing behind. */
export async function prepareDeploy(
  target: Target,
  { secrets = true, check }: { readonly secrets?: boolean; readonly check?: (plan: Plan) => void } = {},
): Promise<Deployable> {
  const reach = async (): Promise<[Orchestrator, string | undefined]> => {
    const orchestrator = await target.connect();
    await orchestrator.engine.listContainers();
    return [orchestrator, await orchestrator.assertUsable()];
  };
  const [orchestrator, composeVersion] = await reach().catch(async (error) => {
    // A mistake in the stack comes first.
    await target.planFor(undefined, { secrets });
    throw error;
  });
  const { engine } = orchestrator;
  const plan = await target.planFor(engine, { secrets, composeVersion });
  check?.(plan);
  return { plan, orchestrator, engine, workspace: await Workspace.open(target) };
}
