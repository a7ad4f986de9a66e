import type { Container } from "../../command/parsers/docker.ts";
import { COMPOSE, labelOf } from "../labels.ts";
import { UNHEALTHY } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";
import { hasPinnedLiveFiles } from "./delivery.ts";
import { missingNetwork } from "./service.ts";
import type { Snapshot } from "./snapshot.ts";
import { understudyName } from "./start-first.ts";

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
  const containers = await seen.containers(unit.project, unit.name);
  if ((await seen.containers(unit.project, understudyName(unit.name))).length > 0) return "half replaced";
  if (containers.length !== deployed.length) return `${containers.length} of ${deployed.length} containers`;
  for (const container of containers) {
    const { Status } = container.State;
    if (Status !== "running") return Status;
    if (await seen.isUnhealthy(container)) return UNHEALTHY;
    if (hasPinnedLiveFiles(container, unit)) return "recreated with its files mounted";
    if (await seen.isImageOutdated(unit.project, container)) return "its image has been updated on the engine";
    if (await seen.hasLostNamespace(unit.project, container)) return "the container whose network it shares is gone";
    const network = missingNetwork(container, unit);
    if (network) return `disconnected from ${network}`;
  }
  return identitiesOf(containers).join() === deployed.join() ? undefined : "recreated with other settings";
}
