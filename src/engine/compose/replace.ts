// A change to a service, from the version that ran before to the one that runs after, or back again.

import type { Container } from "../../command/parsers/docker.ts";
import { followedBy, HomeportError } from "../../core/problem.ts";
import { BUILD_CONTEXT } from "../files/fingerprints.ts";
import { areHealthy } from "../health/probe.ts";
import { undo } from "../health/rollback.ts";
import { RolledBack, type ServiceChange } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";
import { foreseeAdoption } from "./adoption.ts";
import type { ComposeContext } from "./context.ts";
import { deployService } from "./deploy.ts";
import { settledContainers } from "./service.ts";
import { handRequestsBack, removeTemporaryReplica, startTemporaryReplica } from "./start-first.ts";

/** What a failed change goes back to. */
interface PreviousVersion {
  readonly unit: ServiceUnit;
  /** The image that it ran. Absent if it was not healthy, and so is not worth going back to. */
  readonly imageId?: string;
}

/** Returns the service's containers once they have passed the gate. It throws `RolledBack` if what ran before runs again. */
export async function changeService(context: ComposeContext, change: ServiceChange): Promise<Container[]> {
  const { run } = context;
  const { unit, fingerprints } = change;
  const endTurn = await run.takeTurn(unit);
  try {
    const stays = change.isGateOnly || (await isOnlyLocked(context, change));
    const containers = stays ? await gateAgain(context, unit) : await replace(context, change);
    run.remember({ unit, fingerprints });
    return containers;
  } catch (failure) {
    if (!(failure instanceof RolledBack)) run.forget(unit);
    throw failure;
  } finally {
    endTurn();
  }
}

async function replace(context: ComposeContext, change: ServiceChange): Promise<Container[]> {
  const { unit, previous } = change;
  const endTurn = await context.proxies.takeTurn(unit);
  try {
    const mayOverlap = canUndo(change) && Boolean(previous?.startFirst) && !context.networks.hasReplacedOneOf(unit);
    const hasReplica = await startTemporaryReplica(context, unit, mayOverlap);
    const before = await previousVersion(context, change);
    const containers = await deployNewVersion(context, change).catch(async (failure) => {
      const outcome = await rollBack(context, unit, before, failure);
      // If the service itself is down, the temporary replica goes on serving.
      if (hasReplica && outcome instanceof RolledBack) await handRequestsBack(context, unit);
      throw outcome;
    });
    if (hasReplica) await handRequestsBack(context, unit);
    if (previous?.startFirst && !unit.startFirst) await removeTemporaryReplica(context, previous);
    return containers;
  } finally {
    endTurn();
  }
}

/** The lock file has come to name the image that the service runs anyway. */
async function isOnlyLocked({ engine }: ComposeContext, change: ServiceChange): Promise<boolean> {
  const { unit, previous, changed, recreate } = change;
  if (!unit.isLocked || !previous || previous.isLocked || changed.length > 0 || recreate) return false;
  return (await foreseeAdoption(engine, unit))?.effect === "adopted";
}

/** Its containers stay as they are, so a failure leaves nothing to undo. */
function gateAgain(context: ComposeContext, unit: ServiceUnit): Promise<Container[]> {
  return deployService(context, unit).catch((error) => {
    throw new RolledBack(followedBy(error, `${unit.name} was not changed.`));
  });
}

function canUndo({ unit, previous, deployed, isUnhealthy }: ServiceChange): boolean {
  return previous?.kind === "service" && unit.kind === "service" && deployed !== undefined && !isUnhealthy;
}

async function previousVersion(
  { engine }: ComposeContext,
  change: ServiceChange,
): Promise<PreviousVersion | undefined> {
  const { unit, previous } = change;
  if (!previous || !canUndo(change)) return undefined;
  const containers = await settledContainers(engine, unit.project, unit.name);
  return { unit: previous, imageId: (await areHealthy(engine, containers)) ? containers[0]?.Image : undefined };
}

async function deployNewVersion(context: ComposeContext, change: ServiceChange): Promise<Container[]> {
  const { networks } = context;
  const { unit, changed, recreate, isUnhealthy, signal } = change;
  const endTurn = await networks.takeTurn(unit);
  try {
    return await deployService(context, unit, {
      rebuild: changed.includes(BUILD_CONTEXT),
      recreate: recreate || networks.hasReplacedOneOf(unit) || changed.some((name) => name !== BUILD_CONTEXT),
      restart: isUnhealthy,
      signal,
    });
  } finally {
    endTurn();
  }
}

/** Puts the previous version back, on the networks that it had. Returns the error that tells of the failure and of that. */
async function rollBack(
  context: ComposeContext,
  unit: ServiceUnit,
  before: PreviousVersion | undefined,
  failure: unknown,
): Promise<unknown> {
  const { engine, networks } = context;
  if (!before || failure instanceof RolledBack) return failure;
  const { imageId } = before;
  if (imageId === undefined) return withNothingToGoBackTo(unit, failure);
  return undo(engine, unit, failure, {
    async hasNewImage() {
      return (await engine.containersOf(unit.project, unit.name)).some(({ Image }) => Image !== imageId);
    },
    async putBack() {
      await networks.rollBack(unit);
      // What the new version did to the data is taken back, also for a version that knew nothing of that.
      await deployService(context, { ...before.unit, adapt: unit.adapt ?? before.unit.adapt }, { imageId });
    },
  });
}

function withNothingToGoBackTo({ name }: ServiceUnit, failure: unknown): unknown {
  const outcome = `${name} was not healthy before this deploy either, so there is nothing to go back to. If a change broke it, take that back in the stack's file and its lock file.`;
  return failure instanceof HomeportError ? new HomeportError(followedBy(failure, outcome)) : failure;
}
