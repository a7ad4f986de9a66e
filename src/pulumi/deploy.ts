import { isRemote } from "../engine/destination.ts";
import { openOrchestrator } from "../engine/open.ts";
import { variableValues } from "../engine/secrets/resolve.ts";
import { SecretSupply } from "../engine/secrets/supply.ts";
import { loadStack } from "../stack/load.ts";
import type { Plan } from "../stack/plan.ts";
import { assertFinished, CONFIG, configuredDestination, configuredSecrets } from "./config.ts";
import { declareResources } from "./declarations.ts";
import { register } from "./resources.ts";
import { Run } from "./run.ts";

/** Registers the resources of the current Pulumi stack's file, and returns its plan. */
export async function deploy(): Promise<Plan> {
  const run = Run.current();
  const { project, stack, config } = run;
  assertFinished(config);
  const destination = configuredDestination(config);
  const file = project.stackFile(stack, config[CONFIG.file]);
  const orchestrator = await openOrchestrator(project.folder, destination);
  const [composeVersion, definition] = await Promise.all([orchestrator.assertUsable(), loadStack(file)]);

  const supply = new SecretSupply(project.folder, configuredSecrets(config));
  const remote = isRemote(orchestrator.engine.connection.url);
  const plan = run.plan(definition, supply, { composeVersion, remote, swarm: destination.swarm });
  const values = variableValues(plan, await run.secrets(plan, supply));
  register(await declareResources(await run.admit(orchestrator, plan, values)));
  return plan;
}
