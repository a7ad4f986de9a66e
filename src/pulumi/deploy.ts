import { isRemote } from "../engine/docker/destination.ts";
import { openOrchestrator } from "../engine/open.ts";
import { assertFinished, CONFIG, configuredDestination } from "../project/config.ts";
import { planStack, secretSupply } from "../project/planning.ts";
import { variableValues } from "../secrets/resolve.ts";
import { loadStack } from "../stack/define/load.ts";
import { readLock } from "../stack/plan/lock-file.ts";
import { declareResources, type StackOutputs, stackOutputs } from "./declarations.ts";
import { prepareDeployment, secretsFor } from "./preparation.ts";
import { programRun } from "./program-run.ts";
import { register } from "./resources.ts";

/** Registers the resources of the current Pulumi stack's file. */
export async function deploy(): Promise<StackOutputs> {
  const run = programRun();
  const { project, stack, config } = run;
  assertFinished(config);
  const destination = configuredDestination(config);
  const file = project.stackFile(stack, config[CONFIG.file]);
  const orchestrator = await openOrchestrator(project.folder, destination);
  const [composeVersion, definition] = await Promise.all([orchestrator.assertUsable(), loadStack(file)]);

  const supply = secretSupply(project.folder, config);
  const remote = isRemote(orchestrator.engine.connection.url);
  const plan = await planStack(definition, {
    neighbours: { engine: orchestrator.engine, project },
    folder: project.folder,
    lock: readLock(file),
    supply,
    composeVersion,
    remote,
    swarm: destination.swarm,
  });
  const values = variableValues(plan, await secretsFor(run, plan, supply));
  register(await declareResources(await prepareDeployment(run, orchestrator, { plan, values }, supply)));
  return stackOutputs(plan);
}
