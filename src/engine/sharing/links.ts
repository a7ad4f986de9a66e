// A link is a record on the engine, among those of the stack that shares a service. It says which stack uses the service, what that
// has claimed of it, and which network leads there. So each stack can deploy alone, and still know of the others.
// If the record has been removed, the networks that the shared container is on still tell who uses it.

import type { Container, Network } from "../../command/parsers/docker.ts";
import { digest } from "../../core/data.ts";
import type { Problem } from "../../core/problem.ts";
import { SHARED_LABEL } from "../../stack/plan/shared.ts";
import type { Engine } from "../docker/engine.ts";
import { COMPOSE, labelOf, serviceOf } from "../docker/labels.ts";
import type { EngineRecord } from "../locking/records.ts";
import { ofKind, type Records } from "../locking/records.ts";
import type { Orchestrator } from "../orchestrator.ts";
import { RolledBack } from "../orchestrator.ts";
import type { LinkUnit, ServiceName } from "../units.ts";

export type Connected = Pick<Orchestrator, "engine" | "records">;

export interface Link extends LinkUnit {
  /** The name of its record. Without one, its claims are not known. */
  readonly record?: string;
}

export async function recordedLinks(records: Records, stack: string): Promise<EngineRecord<LinkUnit>[]> {
  return ofKind<LinkUnit>(await records.list(stack), "link");
}

/** The links to a stack's shared services, its own included. `former` are containers of the stack's that have just been replaced. */
export async function linksTo(
  { engine, records }: Connected,
  stack: string,
  former: readonly Container[] = [],
): Promise<Link[]> {
  const [recorded, containers] = await Promise.all([recordedLinks(records, stack), engine.containersOf(stack)]);
  const shared = [...containers, ...former].filter((container) => labelOf(container, SHARED_LABEL));
  const networks = shared.length > 0 ? await engine.networks() : [];
  const all: Link[] = [
    ...recorded.map(({ name, data }) => ({ ...data, record: name })),
    ...shared.flatMap((container) => networks.flatMap((network) => linkThrough(network, container, stack) ?? [])),
  ];
  return all.filter(
    (link) => link === all.find(({ project, service }) => project === link.project && service === link.service),
  );
}

/** A link's network is an internal one of the stack that uses the service, which goes by that network's name there. */
function linkThrough({ Name: name, Internal, Labels }: Network, container: Container, stack: string): Link | undefined {
  const { [COMPOSE.project]: project, [COMPOSE.network]: alias = "" } = Labels ?? {};
  const hasAlias = container.NetworkSettings.Networks?.[name]?.Aliases?.includes(alias);
  if (!Internal || !hasAlias || !project || project === stack) return undefined;
  return { project, stack, service: serviceOf(container), claims: [], network: { name, alias } };
}

async function recordsOf(records: Records, { project, stack, service }: LinkUnit): Promise<EngineRecord<LinkUnit>[]> {
  return (await recordedLinks(records, stack)).filter(
    ({ data }) => data.project === project && data.service === service,
  );
}

/** What the engine has on record of a link. */
export async function recordedLink(records: Records, unit: LinkUnit): Promise<LinkUnit | undefined> {
  return (await recordsOf(records, unit))[0]?.data;
}

export async function takenClaims(records: Records, { project, stack, service, claims }: LinkUnit): Promise<Problem[]> {
  const others = (await recordedLinks(records, stack)).filter(
    ({ data }) => data.service === service && data.project !== project,
  );
  return others.flatMap(({ data }) =>
    claims
      .filter((claim) => data.claims.includes(claim))
      .map((claim) => ({
        message: `the stack ${data.project} already has ${claim} in the ${service} of ${stack}`,
        hint: `Choose another, or take it out of ${data.project} and deploy that first.`,
      })),
  );
}

export async function applyLink({ engine, records }: Connected, unit: LinkUnit): Promise<void> {
  const old = await recordsOf(records, unit);
  // Written before it looks, so that of two stacks which deploy at once, at least one sees the other.
  const added = await records.add(unit.stack, "link", unit);
  const problems = await takenClaims(records, unit);
  await records.remove(problems.length > 0 ? [added] : old.map(({ name }) => name));
  if (problems.length > 0) throw new RolledBack(problems);
  for (const { data } of old.filter((one) => one.data.network?.name !== unit.network?.name))
    await disconnect(engine, data);
  for (const container of await engine.containersOf(unit.stack, unit.service)) await connect(engine, container, unit);
}

export async function removeLink({ engine, records }: Connected, unit: LinkUnit): Promise<void> {
  // A link that takes this one's place under another name has a network of its own.
  const own = (await recordsOf(records, unit)).filter(({ data }) => data.network?.name === unit.network?.name);
  await records.remove(own.map(({ name }) => name));
  await disconnect(engine, unit);
}

/** What is wrong with a link, in a few words. */
export async function describeLinkFault({ engine, records }: Connected, unit: LinkUnit): Promise<string | undefined> {
  const [recorded, containers] = await Promise.all([
    recordedLink(records, unit),
    engine.containersOf(unit.stack, unit.service),
  ]);
  if (digest([recorded]) !== digest([unit])) return "not deployed";
  return containers.every((container) => isConnected(container, unit)) ? undefined : "disconnected";
}

/** Gives a shared service's new containers the networks of the stacks that use it. */
export async function connectUsers(
  { engine, records }: Connected,
  { project, name }: ServiceName,
  containers: readonly Container[],
  former: readonly Container[],
): Promise<void> {
  const links = (await linksTo({ engine, records }, project, former)).filter(({ service }) => service === name);
  for (const container of containers) {
    for (const link of links) await connect(engine, container, link);
  }
}

function isConnected({ NetworkSettings }: Container, { network }: LinkUnit): boolean {
  return !network || Object.hasOwn(NetworkSettings.Networks ?? {}, network.name);
}

async function connect(engine: Engine, container: Container, unit: LinkUnit): Promise<void> {
  const { network } = unit;
  if (!network || isConnected(container, unit)) return;
  // A container that has not started takes any name for a network, and then cannot start.
  if (!(await engine.networks()).some(({ Name }) => Name === network.name)) return;
  await engine.docker.connect(network.name, container.Id, { alias: [network.alias] });
}

async function disconnect(engine: Engine, unit: LinkUnit): Promise<void> {
  const { stack, service, network } = unit;
  if (!network) return;
  for (const { Id } of (await engine.containersOf(stack, service)).filter((one) => isConnected(one, unit))) {
    await engine.docker.disconnect(network.name, Id);
  }
}
