import { assertFinished } from "../project/config.ts";
import { variableValues } from "../secrets/resolve.ts";
import { declareResources, type StackOutputs, stackOutputs } from "./declarations.ts";
import { prepareDeployment, secretsFor } from "./preparation.ts";
import { programRun, runningStack } from "./program-run.ts";
import { register } from "./resources.ts";

/** Registers the resources of the current Pulumi stack's file. */
export async function deploy(): Promise<StackOutputs> {
  const run = programRun();
  const stack = runningStack();
  assertFinished(stack.config);
  const orchestrator = await stack.connect();
  const [composeVersion] = await Promise.all([orchestrator.assertUsable(), stack.load()]);

  const supply = stack.supply();
  const plan = await stack.planFor(orchestrator.engine, { supply, composeVersion });
  const values = variableValues(plan, await secretsFor(run, plan, supply));
  register(await declareResources(await prepareDeployment(run, orchestrator, { plan, values }, supply)));
  return stackOutputs(plan);
}
