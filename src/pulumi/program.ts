// The Pulumi program. A project's entry point is one line: export { default } from "homeport/program";
import * as pulumi from "@pulumi/pulumi";
import { HomeportError } from "../core/problem.ts";
import { isRemote } from "../engine/destination.ts";
import { openOrchestrator } from "../engine/open.ts";
import { variableValues } from "../engine/secrets/resolve.ts";
import { SecretSupply } from "../engine/secrets/supply.ts";
import { loadStack } from "../stack/load.ts";
import { declareResources } from "./declarations.ts";
import { assertFinished, CONFIG, configuredDestination, configuredSecrets } from "./project.ts";
import { register } from "./resources.ts";
import { Run, urlsOf } from "./run.ts";

/** The exit code by which a Node program tells Pulumi that it failed and has said why. */
const ALREADY_REPORTED = 32;

export interface StackOutputs {
  /** The Compose project. */
  readonly project: string;
  /** Each route's URL, with the service behind it. */
  readonly urls: Readonly<Record<string, string>>;
}

/** Deploys the stack file of the current Pulumi stack. */
export default async function program(): Promise<StackOutputs> {
  try {
    return await deploy();
  } catch (error) {
    if (!(error instanceof HomeportError)) throw error;
    // Thrown, it would cost many seconds while the SDK winds down. Nothing has been registered, so nothing is pending.
    await pulumi.log.error(error.message);
    process.exit(ALREADY_REPORTED);
  }
}

async function deploy(): Promise<StackOutputs> {
  const run = Run.current();
  const { project, stack, config } = run;
  assertFinished(config);
  const destination = configuredDestination(config);
  const file = project.stackFile(stack, config[CONFIG.file]);
  const opening = openOrchestrator(project.folder, destination);
  const [orchestrator, composeVersion, definition] = await Promise.all([
    opening,
    opening.then((one) => one.assertUsable()),
    loadStack(file),
  ]);

  const supply = new SecretSupply(project.folder, configuredSecrets(config));
  const remote = isRemote(orchestrator.engine.connection.url);
  const plan = run.plan(definition, supply, { composeVersion, remote, swarm: destination.swarm });
  const values = variableValues(plan, await run.secrets(plan, supply));
  register(await declareResources(await run.admit(orchestrator, plan, values)));
  return { project: plan.project, urls: urlsOf(plan) };
}
