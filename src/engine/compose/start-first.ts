// A routed service is replaced behind a temporary replica: the new version under another name, which takes the requests
// while Compose replaces the service itself. So its own name never resolves to a container that has not been gated
// while requests go there, and its containers end up exactly as plain Compose would have made them.

import { mapValues, valueAt } from "../../core/data.ts";
import { codeOf, messageOf } from "../../core/problem.ts";
import { temporaryReplicaName } from "../../stack/plan/rollout.ts";
import { areHealthy } from "../health/probe.ts";
import { RolledBack } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";
import { anonymousPathsOf, hasAnonymousVolume } from "./anonymous-volumes.ts";
import type { ComposeContext } from "./context.ts";
import { deployService } from "./deploy.ts";
import { buildImage, removeService } from "./service.ts";
import { imageOf } from "./service-file.ts";

/**
 * Moves a service's requests to a temporary replica, if it may have one and is serving now. Returns whether there is one, which
 * may also be left from an interrupted deploy.
 */
export async function startTemporaryReplica(
  context: ComposeContext,
  unit: ServiceUnit,
  mayOverlap: boolean,
): Promise<boolean> {
  if (!unit.startFirst) return false;
  const { engine, proxies } = context;
  const replica = temporaryReplicaOf(unit);
  const [own, left] = await Promise.all([
    engine.containersOf(unit.project, unit.name),
    engine.containersOf(unit.project, replica.name),
  ]);
  if (left.length > 0) return true;
  // In place of an anonymous volume, the replica would get an empty one, and what it wrote there would be lost.
  if (!mayOverlap || own.some(hasAnonymousVolume) || !(await areHealthy(engine, own))) return false;
  try {
    await buildImage(context, unit);
    if ((await anonymousPathsOf(engine, unit)).length > 0) return false;
    await deployService(context, replica);
  } catch (failure) {
    await removeTemporaryReplica(context, unit);
    throw notReplaced(unit, failure);
  }
  await proxies.moveRoutes(unit, unit.name, replica.name);
  return true;
}

export async function handRequestsBack(context: ComposeContext, unit: ServiceUnit): Promise<void> {
  await context.proxies.moveRoutes(unit, temporaryReplicaName(unit.name), unit.name);
  await removeTemporaryReplica(context, unit);
}

/** Its anonymous volumes go too, as a job's do. */
export function removeTemporaryReplica(context: ComposeContext, unit: ServiceUnit): Promise<void> {
  const replica = temporaryReplicaOf(unit);
  return removeService(context, { ...replica, kind: "job" }, replica);
}

function temporaryReplicaOf(unit: ServiceUnit): ServiceUnit {
  const name = temporaryReplicaName(unit.name);
  // A proxy that sees several stacks knows a service as `app.wiki.internal`, and so must know the replica in the same way.
  const networks = mapValues(unit.networks, (_, key) => {
    const own = (valueAt(unit.spec.networks, [key, "aliases"]) ?? []) as readonly string[];
    const aliases = own.flatMap((alias) =>
      alias.startsWith(`${unit.name}.`) ? name + alias.slice(unit.name.length) : [],
    );
    return aliases.length > 0 ? { aliases } : null;
  });
  return {
    ...unit,
    name,
    spec: { ...unit.spec, image: imageOf(unit), build: undefined, networks },
  };
}

/** For a failure before the service itself is touched. To the user, the replica is the service. */
function notReplaced({ name }: ServiceUnit, error: unknown): RolledBack {
  const failure = messageOf(error).replaceAll(temporaryReplicaName(name), name);
  return new RolledBack({
    ...codeOf(error),
    message: `${failure}\n${name} was not replaced: its previous version is still running, and healthy.`,
  });
}
