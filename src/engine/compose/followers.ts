// A service follows another if it shares its namespaces or volumes, or depends on it with `restart: true`. When the other is
// repaired or rolled back, or when the run fails in between, Pulumi takes no step for the follower. It is restarted here.

import { messageOf } from "../../core/problem.ts";
import { followedServices } from "../../documents/compose/references.ts";
import { leaderFingerprint } from "../files/fingerprints.ts";
import type { DeployedFrom } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";
import type { ComposeContext } from "./context.ts";
import { deployService } from "./deploy.ts";

/** Pulumi goes on to a follower only if that was deployed with another `revision` of its leader. */
export async function followSuccess(context: ComposeContext, leader: ServiceUnit, revision: string): Promise<void> {
  if (context.run.hasFailure) return followFailure(context, leader.project);
  await restartFollowers(
    context,
    leader,
    ({ fingerprints }) => fingerprints[leaderFingerprint(leader.name)] === revision,
  );
}

export async function followFailure(context: ComposeContext, project: string): Promise<void> {
  context.run.hasFailure = true;
  await Promise.all(context.run.servicesOf(project).map(({ unit }) => restartFollowers(context, unit)));
}

/** Restarts or replaces the followers of a service that has been started anew. One that is up to date stays as it is. */
async function restartFollowers(
  context: ComposeContext,
  leader: ServiceUnit,
  needsRestart = (_: DeployedFrom): boolean => true,
): Promise<void> {
  const { run } = context;
  const deploy = run.deployOf(leader);
  if (!deploy?.hasStartedContainer || deploy.isUnderWay) return;
  const followers = run
    .servicesOf(leader.project)
    .filter((one) => followedServices(one.unit.spec).includes(leader.name) && needsRestart(one));
  await Promise.all(followers.map(({ unit }) => follow(context, unit, leader.name)));
}

/** A failure is not the leader's. It shows in the status at the end, and as drift. */
async function follow(context: ComposeContext, follower: ServiceUnit, leader: string): Promise<void> {
  try {
    await redeploy(context, follower);
    await restartFollowers(context, follower);
  } catch (error) {
    context.run.forget(follower);
    context.onProgress(`${follower.name} could not follow ${leader}: ${messageOf(error)}`);
  }
}

async function redeploy(context: ComposeContext, follower: ServiceUnit): Promise<void> {
  const { engine, run } = context;
  const endTurn = await run.takeTurn(follower);
  try {
    // Pulumi may have changed it meanwhile.
    const unit = run.unitOf(follower);
    const [container] = await engine.containersOf(follower.project, follower.name);
    if (unit && container) await deployService(context, unit, { imageId: container.Image });
  } finally {
    endTurn();
  }
}
