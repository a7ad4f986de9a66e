import type { Service } from "../../generated/documents/compose-file.ts";
import { unlessEmpty } from "../core/data.ts";
import { isOn, writtenVolumes } from "../documents/compose/mounts.ts";
import { hostPorts } from "../documents/compose/ports.ts";
import type { Draft } from "./draft.ts";
import type { PlannedService } from "./plan.ts";

/** How each of a service's proxies moves its routes, if they all can, and two of the service can run side by side. */
export function startFirstOf(
  name: string,
  spec: Service,
  proxies: readonly string[],
  draft: Draft,
): PlannedService["startFirst"] {
  const commands = proxies.map((proxy) => [proxy, draft.proxies.get(proxy)?.reroute] as const);
  const canSwitch = !draft.proxies.has(name) && commands.every(([, command]) => command);
  return canSwitch && canRunTwice(spec, draft)
    ? unlessEmpty(Object.fromEntries(commands) as Record<string, string[]>)
    : undefined;
}

function canRunTwice(spec: Service, draft: Draft): boolean {
  const { container_name, mac_address, devices, volumes_from, ports, networks = {}, volumes = [] } = spec;
  const hasFixedAddress = Object.values(networks).some(
    (one) => one?.ipv4_address ?? one?.ipv6_address ?? one?.mac_address,
  );
  const writesToHost = volumes.some(
    (mount) => typeof mount === "string" || (mount.type === "bind" && !isOn(mount.read_only)),
  );
  const writesAlone = writtenVolumes(spec).some((volume) => !draft.volumes.get(volume)?.shared);
  return ![
    container_name,
    mac_address,
    devices,
    volumes_from,
    hostPorts(ports).length,
    hasFixedAddress,
    writesToHost,
    writesAlone,
  ].some(Boolean);
}
