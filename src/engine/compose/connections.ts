// A container that runs may still be cut off: from a network, or from the container whose namespaces it shares.

import type { Container } from "../../command/parsers/docker.ts";
import { fixedAddresses, hasAddress } from "../docker/addresses.ts";
import { serviceOf } from "../docker/labels.ts";
import type { ServiceUnit } from "../units.ts";

const NAMESPACES = { network_mode: "NetworkMode", ipc: "IpcMode", pid: "PidMode" } as const;

/** What it has lost, in a few words. `project` has all the containers of its project. */
export function lostConnection(
  container: Container,
  unit: ServiceUnit,
  project: readonly Container[],
): string | undefined {
  const joined = container.NetworkSettings.Networks ?? {};
  const network = Object.values(unit.networks).find((name) => !Object.hasOwn(joined, name));
  if (network) return `disconnected from ${network}`;
  const fixed = container.State.Status === "running" ? fixedAddresses(unit) : [];
  const lacked = fixed.find(({ network, address }) => !hasAddress(container, network, address));
  if (lacked) return `not at its address ${lacked.address}`;
  const service = lostNamespace(container, unit, project);
  return service && `cut off from ${service}`;
}

/** Whether it shares a namespace of another container's. */
export function sharesNamespace({ HostConfig }: Container): boolean {
  return Object.values(NAMESPACES).some((mode) => HostConfig[mode]?.startsWith("container:"));
}

/** A namespace ends with the run of the container that made it, so a restart of that one is enough to lose it. */
function lostNamespace(container: Container, { spec }: ServiceUnit, project: readonly Container[]): string | undefined {
  for (const [setting, mode] of Object.entries(NAMESPACES)) {
    const service = /^service:(.+)/.exec(spec[setting as keyof typeof NAMESPACES] ?? "")?.[1];
    const id = /^container:(.+)/.exec(container.HostConfig[mode] ?? "")?.[1];
    if (!service || !id) continue;
    const owner = project.find((one) => one.Id === id && serviceOf(one) === service);
    if (!owner || (container.State.Status === "running" && startedAfter(owner, container))) return service;
  }
  return undefined;
}

export function startedAfter(one: Container, other: Container): boolean {
  return Date.parse(one.State.StartedAt) > Date.parse(other.State.StartedAt);
}
