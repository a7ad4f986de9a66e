import type { Container } from "../../command/parsers/docker.ts";
import type { Problem } from "../../core/problem.ts";
import { type HostPort, hostPorts, portsClash } from "../../documents/compose/ports.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { fixedAddresses, hasAddress } from "../docker/addresses.ts";
import type { Engine } from "../docker/engine.ts";
import type { ServiceUnit } from "../units.ts";
import { serviceUnit } from "../units.ts";

/** What a running container has that a service needs for itself, in words. */
export function conflictWith(
  container: Container,
  unit: Pick<ServiceUnit, "spec" | "exclusive" | "networks">,
): string | undefined {
  if (!["running", "restarting", "paused"].includes(container.State.Status)) return undefined;
  const volume = container.Mounts.find(({ Name, Source, RW }) => RW && unit.exclusive.includes(Name || Source));
  if (volume) return volume.Name ? `the volume ${volume.Name}` : `the folder ${volume.Source}`;
  const port = hostPorts(unit.spec.ports).find((wanted) =>
    boundPorts(container).some((bound) => portsClash(wanted, bound)),
  );
  if (port) return `host port ${port.port}`;
  const taken = fixedAddresses(unit).find(({ network, address }) => hasAddress(container, network, address));
  return taken && `the address ${taken.address}`;
}

export function boundPorts({ HostConfig }: Container): HostPort[] {
  return Object.entries(HostConfig.PortBindings ?? {}).flatMap(([target, bindings]) =>
    (bindings ?? []).map(({ HostIp, HostPort }) => ({
      address: HostIp,
      port: Number(HostPort),
      protocol: target.split("/")[1] ?? "tcp",
    })),
  );
}

/** Containers of other projects are never touched, so one that is in a new service's way stops the run. */
export async function conflictsWithOtherProjects(
  engine: Engine,
  plan: Plan,
  { ports }: { readonly ports: boolean },
): Promise<Problem[]> {
  const listed = await engine.listContainers();
  const deployed = new Set(listed.flatMap(({ project, service }) => (project === plan.project ? service : [])));
  const others = await engine.containers(
    listed.flatMap(({ id, project, state }) => (project !== plan.project && state === "running" ? id : [])),
  );
  return Object.entries(others.length > 0 ? plan.services : {}).flatMap(([name, { place }]) => {
    const { spec, exclusive, networks } = serviceUnit(plan, name, {});
    // What has shared a volume with a deployed service until now, such as a backup tool, may go on doing so.
    const needs = { spec: ports ? spec : {}, networks, exclusive: deployed.has(name) ? [] : exclusive };
    return others.flatMap((other) => {
      const what = conflictWith(other, needs);
      const message = `${name} needs ${what}, which the container ${other.Name.slice(1)} is using`;
      return what ? [{ message, hint: "That container is not part of this stack. Stop it first.", place }] : [];
    });
  });
}

/** A name is held by a container that is stopped, too. */
export async function namesHeldByOthers(engine: Engine, { project, services }: Plan): Promise<Problem[]> {
  const others = (await engine.listContainers()).filter((one) => one.project !== project);
  return Object.entries(services).flatMap(([service, { spec, place }]) => {
    const holder = others.find(({ name }) => name === spec.container_name);
    if (!holder) return [];
    const whose = holder.project ? `the project ${holder.project}` : "no Compose project";
    return {
      message: `${service} needs the name ${holder.name}, which a container of ${whose} has`,
      hint: `Choose another container_name, or move that container out of the way: docker rename ${holder.name} ${holder.name}-old`,
      place,
    };
  });
}
