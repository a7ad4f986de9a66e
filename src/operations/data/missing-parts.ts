// What the services that are about to be deployed need, and that only a deploy by Pulumi would otherwise make.

import type { Service } from "../../../generated/documents/compose-file.ts";
import type { StackVolume } from "../../backup/stack-volume.ts";
import { isBindMount, namedVolumes } from "../../backup/stack-volume.ts";
import { unique } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { namesIn, networksOf } from "../../documents/compose/references.ts";
import { networkName } from "../../engine/docker/network.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import { applyLink, describeLinkFault, recordedLink } from "../../engine/sharing/links.ts";
import { linkUnit, type NetworkUnit, networkUnit, volumeUnit } from "../../engine/units.ts";
import { createHostPath, inspectHostPaths } from "../../engine/volumes/host-paths.ts";
import type { VolumeTools } from "../../engine/volumes/tools.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { isExternal } from "../../stack/plan/plan.ts";
import { linksToOthers } from "../../stack/plan/shared.ts";
import type { Operation } from "../journal/operation.ts";

export interface Needs {
  readonly plan: Plan;
  /** By variable. */
  readonly values: Readonly<Record<string, string>>;
  /** Those that are to be filled. */
  readonly volumes: readonly StackVolume[];
  readonly tools: VolumeTools;
}

/** Returns the names of the volumes that it made. */
export async function createMissingParts(
  operation: Operation,
  needs: Needs,
  services: readonly string[],
): Promise<string[]> {
  const specs = services.flatMap((name) => needs.plan.services[name]?.spec ?? []);
  for (const network of await missingNetworks(operation.orchestrator, needs.plan, services)) {
    await operation.begin({ kind: "create-network", network });
    await operation.orchestrator.applyNetwork(network);
  }
  await createLinks(operation, needs.plan);
  const created = await createVolumes(operation, needs, specs);
  await createHostPaths(operation, needs);
  return created;
}

/** Those that some services join, and that the engine does not have. */
export async function missingNetworks(
  { engine }: Orchestrator,
  plan: Plan,
  services: readonly string[],
): Promise<NetworkUnit[]> {
  const existing = (await engine.networks()).map(({ Name }) => Name);
  return unique(services.flatMap((name) => plan.services[name]?.spec ?? []).flatMap(networksOf))
    .map((key) => networkUnit(plan, key))
    .filter((network) => !existing.includes(networkName(network)) && !isExternal(network.spec));
}

async function createLinks(operation: Operation, plan: Plan): Promise<void> {
  const { orchestrator } = operation;
  for (const [key] of linksToOthers(plan)) {
    const link = linkUnit(plan, key);
    if (!(await describeLinkFault(orchestrator, link))) continue;
    await operation.begin({ kind: "link", link, before: await recordedLink(orchestrator.records, link) });
    await applyLink(orchestrator, link);
  }
}

async function createVolumes(
  operation: Operation,
  { plan, values, tools, volumes }: Needs,
  specs: readonly Service[],
): Promise<string[]> {
  const { storage } = operation.orchestrator;
  const mounted = specs.flatMap((spec) => namesIn("volumes", spec));
  const others = namedVolumes(plan).filter(
    ({ key }) =>
      mounted.includes(key) && !isExternal(plan.volumes[key]?.spec ?? {}) && !volumes.some((one) => one.key === key),
  );
  const wanted = [...volumes, ...others].filter((volume) => !isBindMount(volume) && !volume.database);
  const existing = await storage.existing(wanted.map(({ name }) => name));
  const missing = wanted.filter(({ name }) => !existing.includes(name));
  for (const { key, name, anonymous } of missing) {
    await operation.begin({ kind: "create-volume", tools, name });
    if (anonymous) await storage.createAnonymous?.(plan.project, { ...anonymous, name });
    else await storage.ensure(volumeUnit(plan, key, values), operation.stack.label);
  }
  return missing.map(({ name }) => name);
}

/** They stay after an undo, empty, as they would after any start of their service. */
async function createHostPaths({ orchestrator: { engine } }: Operation, { tools, volumes }: Needs): Promise<void> {
  const found = await inspectHostPaths(
    engine,
    tools,
    volumes.filter(isBindMount).map(({ name }) => ({ path: name })),
  );
  for (const { key, name, shape } of volumes) {
    const now = found.get(name);
    if (now?.isSpecial)
      throw new HomeportError({ message: `${key} is now ${name}, which is neither a file nor a folder` });
    if (shape && now?.isFile !== shape.isFile) await createHostPath(engine, tools, name, shape);
  }
}
