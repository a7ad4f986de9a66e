// Pulumi creates before it deletes, so a renamed service would meet its old self on its volume or port.

import { hostPorts } from "../../documents/compose/ports.ts";
import type { ServiceUnit } from "../units.ts";
import { type Manager, type SwarmService, serviceName } from "./manager.ts";
import { isJob } from "./tasks.ts";

export async function predecessorsOf(manager: Manager, unit: ServiceUnit): Promise<SwarmService[]> {
  const { project, name, exclusive, spec } = unit;
  const all = hostPorts(spec.ports).length + exclusive.length > 0 ? await manager.services(project) : [];
  const others = all.filter((one) => one.Spec.Name !== serviceName(project, name) && !isJob(one));
  return others.filter((one) => writes(one, exclusive) || contestedPorts(one, unit).length > 0);
}

/** A global service has no scale, and a port of the routing mesh stays taken while its service exists. */
export function makesWayByStopping(predecessor: SwarmService, unit: ServiceUnit): boolean {
  const isOnNode = contestedPorts(predecessor, unit).every(({ PublishMode }) => PublishMode === "host");
  return isOnNode && predecessor.Spec.Mode.Replicated !== undefined;
}

export function writes({ Spec }: SwarmService, volumes: readonly string[]): boolean {
  return (Spec.TaskTemplate.ContainerSpec.Mounts ?? []).some(
    ({ Source = "", ReadOnly }) => !ReadOnly && volumes.includes(Source),
  );
}

function contestedPorts({ Spec }: SwarmService, { spec }: ServiceUnit): { readonly PublishMode?: string }[] {
  return (Spec.EndpointSpec?.Ports ?? []).filter((bound) =>
    hostPorts(spec.ports).some(({ port, protocol }) => port === bound.PublishedPort && protocol === bound.Protocol),
  );
}
