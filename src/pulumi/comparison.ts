// The two questions that Pulumi answers in a deploy, answered without it: has the stack changed, and has the engine?

import { digest, unique } from "../core/data.ts";
import { followedServices } from "../documents/compose/references.ts";
import { isUnanswered } from "../engine/docker/errors.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { CONFIG } from "../project/config.ts";
import { contextOf } from "./context.ts";
import { type Declaration, type Deployment, declareResources, stackOutputs } from "./declarations.ts";
import { type LastDeploy, resourceKey } from "./driver/last-deploy.ts";
import { assertEngineIs } from "./engine-identity.ts";
import { openState } from "./kinds/index.ts";
import { inputsOf, type State } from "./kinds/kind.ts";
import { type ServiceInputs, serviceUnitOf } from "./kinds/service.ts";

/** Whether the program would register just what state has. */
export async function isAsDeployed(
  last: LastDeploy,
  deployment: Deployment,
  config: Readonly<Record<string, string>>,
): Promise<boolean> {
  const declared = await declareResources(deployment);
  const isSame = (declaration: Declaration): boolean => {
    const deployed = last.resources.get(resourceKey(declaration));
    const after = declaration.after.flatMap((key) => declared.get(key) ?? []).map(resourceKey);
    return (
      deployed !== undefined &&
      digest(inputsOf(deployed.state)) === digest(declaration.inputs) &&
      digest(deployed.after.toSorted()) === digest(unique(after).sort())
    );
  };
  // The first deploy stores the seed after Pulumi has read the config. Another seed shows in the resources' secrets.
  const withoutSeed = (values: object): string => digest({ ...values, [CONFIG.seed]: undefined });
  return (
    declared.size === last.resources.size &&
    [...declared.values()].every(isSame) &&
    withoutSeed(config) === withoutSeed(last.config) &&
    digest([stackOutputs(deployment.plan)]) === digest([last.outputs])
  );
}

/** Whether a refresh would change state. */
export async function hasDrifted({ resources }: LastDeploy, orchestrator: Orchestrator): Promise<boolean> {
  const context = contextOf(await orchestrator.withEmptyCache());
  const differs = async (state: State): Promise<boolean> => {
    const { kind, inputs, memo } = openState(state);
    const [seen] = await Promise.all([
      kind.observe(context, inputs, memo),
      assertEngineIs(context.engine, state.engine),
    ]);
    return !seen || digest(seen) !== digest(inputs);
  };
  // Looks that are still under way must not run on beside the deploy that follows.
  const answers = await Promise.allSettled([...resources.values()].map(({ state }) => differs(state)));
  for (const answer of answers) if (answer.status === "rejected" && isUnanswered(answer.reason)) throw answer.reason;
  return answers.some((answer) => answer.status === "rejected" || answer.value);
}

/** The provider learns from a refresh which services follow which, and needs that to bring them along after a rollback. */
export function hasFollowers({ resources }: LastDeploy): boolean {
  return [...resources.values()].some(
    ({ state }) =>
      state.kind === "service" && followedServices(serviceUnitOf(inputsOf(state) as ServiceInputs).spec).length > 0,
  );
}
