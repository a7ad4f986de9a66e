// Most runs find little or nothing to do, and Pulumi takes seconds to learn that. So homeport looks first, with the program's
// own checks and the provider's own drift check. It never changes a resource: whatever differs or is in doubt is left to Pulumi.

import { digest } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { isUnanswered } from "../../engine/docker/errors.ts";
import { alwaysPulledImages, imageIds } from "../../engine/docker/images.ts";
import { type Survey, surveyEngine } from "../../engine/preflight/survey.ts";
import { assertFinished } from "../../project/config.ts";
import { hasDrifted, hasFollowers, isAsDeployed } from "../../pulumi/comparison.ts";
import type { Deployment } from "../../pulumi/declarations.ts";
import type { LastDeploy } from "../../pulumi/driver/last-deploy.ts";
import { describeDeployment, prepareDeployment, type StackRun, secretsFor } from "../../pulumi/preparation.ts";
import { newSeed } from "../../secrets/derive.ts";
import { variableValues } from "../../secrets/resolve.ts";
import type { PlanContext } from "../context/context.ts";
import { assertOwnsEarlierProjects, claimantOf } from "../context/state.ts";

/** Set to anything, it leaves every run to Pulumi. */
const ALWAYS_PULUMI = "HOMEPORT_ALWAYS_PULUMI";

/** What Pulumi is needed for. A refresh is its drift check. */
export type Remaining = "nothing" | "update" | "refresh and update";

type Purpose = Pick<StackRun, "isPreview" | "startEmpty"> & { readonly signal?: AbortSignal };

/** For a deploy, the project's lock must be held. It throws what a check on the engine has found. */
export async function lookAhead(context: PlanContext, purpose: Purpose): Promise<Remaining> {
  const { plan, pulumi } = context;
  const { signal } = purpose;
  const last = process.env[ALWAYS_PULUMI] ? undefined : await pulumi.lastDeploy(signal).catch(leaveToPulumi);
  const state = last ? [...last.resources.values()].map((one) => one.state) : await pulumi.state({ signal });
  await assertOwnsEarlierProjects(context, plan.project, state);
  const found = last && (await compare(context, last, purpose).catch(leaveToPulumi));
  if (!found) return "refresh and update";
  const { run, deployment, isSame, survey } = found;
  if (!isSame) return "update";
  const supply = context.stack.supply(run.config);
  const prepared = await prepareDeployment(run, context.orchestrator, deployment, supply, survey);
  const hasPulledNews = digest([...prepared.pulledIds]) !== digest([...deployment.pulledIds]);
  return hasPulledNews ? "refresh and update" : "nothing";
}

/** Pulumi is about to meet the same, and to say so. */
function leaveToPulumi(error: unknown): undefined {
  if (error instanceof HomeportError && !isUnanswered(error)) return undefined;
  throw error;
}

interface Comparison {
  readonly run: StackRun;
  readonly deployment: Deployment;
  /** The stack is as it was deployed. */
  readonly isSame: boolean;
  /** Only if it is. Otherwise the program makes its own. */
  readonly survey?: Promise<Survey>;
}

/** Nothing, if a refresh is needed. */
async function compare(context: PlanContext, last: LastDeploy, purpose: Purpose): Promise<Comparison | undefined> {
  const { stack, plan, orchestrator } = context;
  const { engine } = orchestrator;
  const run = await runOf(context, purpose);
  assertFinished(run.config);
  const supply = stack.supply(run.config);
  if (supply.problems(plan).length > 0) return undefined;
  const values = variableValues(plan, await secretsFor(run, plan, supply));
  const pulledIds = await imageIds(engine, alwaysPulledImages(plan));
  const deployment = await describeDeployment(run, { plan, values, pulledIds }, supply, { isLocal: engine.isLocal });
  const isSame = await isAsDeployed(last, deployment, run.config);
  if (!isSame && hasFollowers(last)) return undefined;
  const survey = isSame ? surveyEngine(orchestrator, plan, values, { pull: !purpose.isPreview }) : undefined;
  const [hasDrift] = await Promise.all([hasDrifted(last, orchestrator), Promise.allSettled([survey])]);
  return hasDrift ? undefined : { run, deployment, isSame, survey };
}

async function runOf(context: PlanContext, purpose: Purpose): Promise<StackRun> {
  const { stack, plan, pulumi, reporter } = context;
  return {
    ...purpose,
    project: stack.project,
    stack: stack.name,
    config: await pulumi.config.read(),
    notices: reporter,
    lockedProject: purpose.isPreview ? undefined : plan.project,
    hasState: (project, job) => claimantOf(context, project).hasState(job),
    // Its secrets match none in state, so the program runs, and stores a seed.
    makeSeed: async () => newSeed(),
  };
}
