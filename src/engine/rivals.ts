import type { Container } from "../command/parsers/docker.ts";
import { type HostPort, hostPorts, portsClash } from "../documents/compose/ports.ts";
import type { Engine } from "./engine.ts";
import { COMPOSE, labelOf } from "./labels.ts";
import type { ServiceUnit } from "./units.ts";

/** What a running container has that a service needs for itself, in words. */
export function contested(container: Container, unit: Pick<ServiceUnit, "spec" | "exclusive">): string | undefined {
  if (!["running", "restarting", "paused"].includes(container.State.Status)) return undefined;
  const volume = container.Mounts.find(({ Name = "", RW }) => RW && unit.exclusive.includes(Name));
  if (volume) return `the volume ${volume.Name}`;
  const port = hostPorts(unit.spec.ports).find((wanted) =>
    boundPorts(container).some((bound) => portsClash(wanted, bound)),
  );
  return port && `host port ${port.port}`;
}

function boundPorts({ HostConfig }: Container): HostPort[] {
  return Object.entries(HostConfig.PortBindings ?? {}).flatMap(([target, bindings]) =>
    (bindings ?? []).map(({ HostIp, HostPort }) => ({
      address: HostIp,
      port: Number(HostPort),
      protocol: target.split("/")[1] ?? "tcp",
    })),
  );
}

/**
 * Pulumi creates before it deletes, so a renamed service would meet its old self on its volume, port or name. The plan
 * gives each of these one holder, so any other of the project's containers that has one is on its way out,
 * unless it is one of the `jobs` that are running.
 */
export async function retirePredecessors(engine: Engine, unit: ServiceUnit, jobs: ReadonlySet<string>): Promise<void> {
  const { container_name, ports } = unit.spec;
  if (unit.exclusive.length === 0 && !ports && !container_name) return;
  const others = (await engine.containersOf(unit.project)).filter(
    (one) => ![unit.name, ...jobs].includes(labelOf(one, COMPOSE.service) ?? ""),
  );
  const namesake = others.find(({ Name }) => Name === `/${container_name}`);
  const containers = others.filter((one) => one === namesake || contested(one, unit)).map(({ Id }) => Id);
  if (containers.length > 0) await engine.runOnExisting(engine.docker.container.stop({ containers }));
  if (namesake) await engine.runOnExisting(engine.docker.container.rm({ containers: namesake.Id }));
}
