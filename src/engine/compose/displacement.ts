// Pulumi creates before it deletes, so a renamed service would meet its old self on its volume, port, address or name. The plan
// gives each of these one holder, so any other of the project's containers that has one is on its way out.

import type { Container } from "../../command/parsers/docker.ts";
import { fixedAddresses } from "../docker/addresses.ts";
import type { Engine } from "../docker/engine.ts";
import { serviceOf } from "../docker/labels.ts";
import { conflictWith } from "../preflight/conflicts.ts";
import type { ServiceUnit } from "../units.ts";
import type { CurrentRun } from "./current-run.ts";

/** Stops the containers that are in a service's way, and returns them as they were. A job that is running is left alone. */
export async function displace(engine: Engine, unit: ServiceUnit, run: CurrentRun): Promise<Container[]> {
  const { project, name, exclusive, spec } = unit;
  if (exclusive.length === 0 && !spec.ports && !spec.container_name && fixedAddresses(unit).length === 0) return [];
  const others = (await engine.containersOf(project)).filter(
    (one) => serviceOf(one) !== name && run.deployOf({ project, name: serviceOf(one) })?.unit.kind !== "job",
  );
  const namesake = others.find(({ Name }) => Name === `/${spec.container_name}`);
  const displaced = others.filter((one) => one === namesake || conflictWith(one, unit));
  await engine.docker.stopContainers(displaced);
  // It stays, so that it can come back, and so that its service keeps its anonymous volumes.
  if (namesake)
    await engine.docker.renameContainer(namesake.Id, `${spec.container_name}-replaced-${namesake.Id.slice(0, 12)}`);
  return displaced;
}

/** Gives displaced containers their names again. */
export async function restoreNames(engine: Engine, displaced: readonly Container[]): Promise<void> {
  for (const now of await engine.containers(displaced.map(({ Id }) => Id))) {
    const name = displaced.find(({ Id }) => Id === now.Id)?.Name ?? now.Name;
    if (name !== now.Name) await engine.docker.renameContainer(now.Id, name.slice(1));
  }
}
