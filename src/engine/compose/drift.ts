import type { Container } from "../../command/parsers/docker.ts";
import { followedServices, sharedServices } from "../../documents/compose/references.ts";
import { replicasOf, temporaryReplicaName } from "../../stack/plan/rollout.ts";
import type { Engine } from "../docker/engine.ts";
import { COMPOSE, labelOf } from "../docker/labels.ts";
import { UNHEALTHY } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";
import { describeMovedMount, describeReplacedMount } from "./bind-mounts.ts";
import { lostConnection } from "./connections.ts";
import { hasCurrentSettings } from "./create.ts";
import { hasPinnedLiveFiles } from "./delivery.ts";
import { describeEditInPlace } from "./edited-in-place.ts";
import { OUTDATED_IMAGE, PINNED_FILES, UNLOCKED_IMAGE } from "./fitness.ts";
import { imageOf } from "./service-file.ts";
import { describeOtherSettings } from "./settings.ts";
import type { Snapshot } from "./snapshot.ts";

/** Compose's hash of each container's settings. It is the same wherever and however the container was made. */
export function identitiesOf(containers: readonly Container[]): string[] {
  return containers.map((container) => labelOf(container, COMPOSE.configHash) ?? "").sort();
}

/** How a service's containers differ from those that were deployed, in a few words. Nothing, if they do not. */
export async function describeDrift(
  seen: Snapshot,
  unit: ServiceUnit,
  deployed: readonly string[],
): Promise<string | undefined> {
  const { engine } = seen;
  const containers = await seen.containers(unit.project, unit.name);
  if ((await seen.containers(unit.project, temporaryReplicaName(unit.name))).length > 0) return "half replaced";
  if (containers.length !== deployed.length) return `${containers.length} of ${deployed.length} containers`;
  for (const container of containers) {
    const drift = await describeContainer(seen, container, unit);
    if (drift) return drift;
  }
  const [first] = containers;
  if (first && !(await isAsDeployed(engine, unit, containers, deployed))) {
    return `recreated with ${await describeOtherSettings(engine, first, unit)}`;
  }
  const edit = containers.map((container) => describeEditInPlace(container, unit)).find(Boolean);
  if (edit) return edit;
  if (await seen.hasLostStagedFiles(unit)) return "the volume with its files has been removed";
  return describeRepairToFollow(seen, unit);
}

async function describeContainer(seen: Snapshot, container: Container, unit: ServiceUnit): Promise<string | undefined> {
  return (
    describeMovedMount(seen.engine, container, unit) ??
    (await describeAilment(seen, unit, container)) ??
    (hasPinnedLiveFiles(container, unit) ? PINNED_FILES : undefined) ??
    lostConnection(container, unit, await seen.allContainers(unit.project)) ??
    describeReplacedMount(seen.engine, container, unit)
  );
}

/** What is wrong with a container whatever its settings are. */
async function describeAilment(seen: Snapshot, unit: ServiceUnit, container: Container): Promise<string | undefined> {
  if (container.State.Status !== "running") return container.State.Status;
  if (await seen.isUnhealthy(container)) return UNHEALTHY;
  if (unit.isLocked) return (await seen.runsImage(container, imageOf(unit))) ? undefined : UNLOCKED_IMAGE;
  return (await seen.isImageOutdated(unit.project, container)) ? OUTDATED_IMAGE : undefined;
}

/** The hash covers the id of a container whose namespace is shared, so it changes when the service follows that one. */
async function isAsDeployed(
  engine: Engine,
  unit: ServiceUnit,
  containers: readonly Container[],
  deployed: readonly string[],
): Promise<boolean> {
  if (identitiesOf(containers).join() === deployed.join()) return true;
  return sharedServices(unit.spec).length > 0 && hasCurrentSettings(engine, unit, containers);
}

/** Drift crosses to a preview as a resource's `status`, which is one text. This start of it is its code. */
const FOLLOWS = "follows ";

/** Whether a service's only drift is that it restarts with another. */
export function onlyFollowsAnother(drift: unknown): boolean {
  return String(drift).startsWith(FOLLOWS);
}

/** It restarts with a service that it follows. A refresh looks at services alone, so no job is among those that it knows. */
async function describeRepairToFollow(seen: Snapshot, { project, spec }: ServiceUnit): Promise<string | undefined> {
  for (const name of followedServices(spec)) {
    const followed = seen.run.unitOf({ project, name });
    if (!followed || replicasOf(followed.spec) === 0) continue;
    const [container] = await seen.containers(project, name);
    const isWell =
      container &&
      !(await describeContainer(seen, container, followed)) &&
      !describeEditInPlace(container, followed) &&
      !(await describeRepairToFollow(seen, followed));
    if (!isWell) return `${FOLLOWS}${name}, which is started anew`;
  }
  return undefined;
}
