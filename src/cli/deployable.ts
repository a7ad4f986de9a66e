import { setImmediate } from "node:timers/promises";
import type { Engine } from "../engine/engine.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { loadStack } from "../stack/load.ts";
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
  // A stack that has been set up before has nothing more to leave behind.
  const early = target.isSetUp ? Workspace.open(target) : undefined;
  early?.catch(() => {});
  const reach = async (): Promise<[Orchestrator, string | undefined]> => {
    const orchestrator = await target.connect();
    const [reached, version] = [orchestrator.engine.listContainers(), orchestrator.assertUsable()];
    // The stack loads meanwhile. Its mistakes are told when it is planned.
    await Promise.allSettled([reached, version, setImmediate().then(() => loadStack(target.file))]);
    await reached;
    return [orchestrator, await version];
  };
  const [orchestrator, composeVersion] = await reach().catch(async (error) => {
    // A mistake in the stack comes first.
    await target.planFor(undefined, { secrets });
    throw error;
  });
  const { engine } = orchestrator;
  const plan = await target.planFor(engine, { secrets, composeVersion });
  check?.(plan);
  return { plan, orchestrator, engine, workspace: await (early ?? Workspace.open(target)) };
}
