// The one rule, for Compose and Swarm alike, for whether a new version may start while the old one still runs.

import type { Service } from "../../../generated/documents/compose-file.ts";
import { isOn } from "../../documents/compose/mounts.ts";
import { hostPorts } from "../../documents/compose/ports.ts";
import type { PlannedService } from "./plan.ts";

type SharedVolumes = (volume: string) => boolean | undefined;

export function mayStartFirst(
  { kind, spec, rollback, stopFirst }: Pick<PlannedService, "kind" | "spec" | "rollback" | "stopFirst">,
  isShared: SharedVolumes,
): boolean {
  const isForbidden = stopFirst || rollback || spec.deploy?.update_config?.order === "stop-first";
  return kind === "service" && !isForbidden && !needsSomethingAlone(spec) && !hasDataOfItsOwn(spec, isShared);
}

/** A name, an address, a port or a device that two containers cannot have at once. */
function needsSomethingAlone(spec: Service): boolean {
  const { container_name, mac_address, devices, network_mode, ports, networks = {} } = spec;
  const hasFixedAddress = Object.values(networks).some(
    (one) => one?.ipv4_address ?? one?.ipv6_address ?? one?.mac_address,
  );
  return [container_name, mac_address, devices, network_mode, hostPorts(ports).length, hasFixedAddress].some(Boolean);
}

/** A second container would write to it at the same time or, if it is an anonymous volume, would get an empty one. */
function hasDataOfItsOwn({ volumes = [], volumes_from }: Service, isShared: SharedVolumes): boolean {
  const isOwn = (mount: (typeof volumes)[number]): boolean => {
    if (typeof mount === "string") return true;
    if (isOn(mount.read_only)) return false;
    return mount.type === "bind" || (mount.type === "volume" && !(mount.source && isShared(mount.source)));
  };
  return volumes_from !== undefined || volumes.some(isOwn);
}

export function replicasOf({ deploy, scale }: Service): number {
  return Number(deploy?.replicas ?? scale ?? 1);
}

const REPLICA_SUFFIX = "--next";

/** The service that takes the requests while one is replaced. */
export function temporaryReplicaName(service: string): string {
  return service + REPLICA_SUFFIX;
}

/** The service that a temporary replica stands in for. Any other name is given back. */
export function replacedService(name: string): string {
  return name.endsWith(REPLICA_SUFFIX) ? name.slice(0, -REPLICA_SUFFIX.length) : name;
}
