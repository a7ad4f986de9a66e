import type { NetworkCreateOptions } from "../../../generated/clients/docker.ts";
import type { Network, NetworkEndpoint } from "../../command/parsers/docker.ts";
import { HomeportError } from "../../core/problem.ts";
import { unescapeAll } from "../../documents/compose/template.ts";
import { engineName } from "../../stack/plan/plan.ts";
import type { NetworkUnit } from "../units.ts";
import type { Engine } from "./engine.ts";
import { isRefusal, refusalOf } from "./errors.ts";
import { COMPOSE, withOwnLabels } from "./labels.ts";
import { createSmallNetwork } from "./subnets.ts";

type Labels = Readonly<Record<string, string>>;

export function networkName({ project, key, spec }: NetworkUnit): string {
  return engineName(project, key, spec);
}

/** Creates a network, or adopts the one of that name. */
export async function ensureNetwork(engine: Engine, unit: NetworkUnit, labels: Labels = {}): Promise<void> {
  const name = networkName(unit);
  if ((await engine.networks()).some(({ Name }) => Name === name)) return;
  const create = ({ subnet, labels: more }: { subnet?: string; labels?: Labels }): Promise<unknown> => {
    const options = createOptions(unit, { ...labels, ...more });
    return engine.docker.createNetwork(subnet ? { ...options, subnet } : options);
  };
  try {
    await (unit.isSmall ? createSmallNetwork(engine, name, create) : create({}));
  } catch (error) {
    if (!isRefusal(error, "no-addresses")) throw error;
    throw new HomeportError({
      message: `the engine has no addresses left for the network ${name}`,
      hint: MORE_ADDRESSES,
    });
  }
}

export const MORE_ADDRESSES =
  'Remove unused networks, or add "default-address-pools": [{"base": "172.16.0.0/12", "size": 24}] to daemon.json.';

/** On a network that went back to its old settings after Pulumi had recorded the new ones. It holds those old settings. */
const ROLLED_BACK = "homeport.rolled-back";

/** By the container's name. */
export type Endpoints = ReadonlyMap<string, NetworkEndpoint>;

interface RecreateOptions {
  /** What to make in its place, if the engine refuses the new settings. */
  readonly fallback?: NetworkUnit;
  /** For a rollback: the places that the containers had before the change. */
  readonly original?: Endpoints;
}

/** A network's settings are fixed, so this makes it anew, and joins its containers to it again. Returns the places that they had. */
export async function recreateNetwork(
  engine: Engine,
  unit: NetworkUnit,
  { fallback, original }: RecreateOptions,
): Promise<Endpoints> {
  const network = networkName(unit);
  const ids = Object.keys((await engine.networks()).find(({ Name }) => Name === network)?.Containers ?? {});
  const attached = (await engine.containersOf(unit.project)).filter(({ Id }) => ids.includes(Id));
  if (attached.length < ids.length) {
    throw new HomeportError({
      message: `the network ${network} must be made anew, but other projects' containers are on it`,
      hint: "Disconnect them first.",
    });
  }
  const endpoints = new Map(
    attached.map(({ Name, NetworkSettings }) => [Name, NetworkSettings.Networks?.[network] as NetworkEndpoint]),
  );
  for (const { Id } of attached) await engine.docker.disconnect(network, Id);
  await engine.docker.removeNetwork(network);
  const create = async (wanted: NetworkUnit, isRollback: boolean): Promise<void> => {
    await ensureNetwork(engine, wanted, isRollback ? { [ROLLED_BACK]: JSON.stringify(wanted.spec) } : {});
    await reconnect(engine, network, new Map([...endpoints].map(([name, now]) => [name, original?.get(name) ?? now])));
  };
  await create(unit, original !== undefined).catch(async (error) => {
    if (fallback) await create(fallback, true);
    throw error;
  });
  return endpoints;
}

/** Fixed addresses go first, so that no other container is given one. An address that the network lacks is left out. */
async function reconnect(engine: Engine, network: string, endpoints: Endpoints): Promise<void> {
  const connect = async (name: string, { Aliases, IPAMConfig: fixed }: NetworkEndpoint): Promise<boolean> => {
    const place = {
      alias: Aliases ?? undefined,
      ip: fixed?.IPv4Address || undefined,
      ip6: fixed?.IPv6Address || undefined,
    };
    return !(await refusalOf(engine.docker.connect(network, name.slice(1), place)));
  };
  const remaining = new Map(endpoints);
  for (const [name, endpoint] of endpoints) {
    const isFixed = endpoint.IPAMConfig?.IPv4Address || endpoint.IPAMConfig?.IPv6Address;
    if (isFixed && (await connect(name, endpoint))) remaining.delete(name);
  }
  // One that cannot join is seen as drift, and is replaced with its service.
  for (const [name, endpoint] of remaining) await connect(name, { ...endpoint, IPAMConfig: null });
}

export function rolledBackSettings({ Labels }: Network): NetworkUnit["spec"] | undefined {
  const settings = Labels?.[ROLLED_BACK];
  return settings && JSON.parse(settings);
}

/** Removes a network, unless it is another project's or something is still on it. */
export async function removeNetwork(engine: Engine, unit: NetworkUnit): Promise<void> {
  const network = (await engine.networks()).find(({ Name }) => Name === networkName(unit));
  if (network?.Labels?.[COMPOSE.project] !== unit.project || Object.keys(network.Containers ?? {}).length > 0) return;
  await engine.docker.removeNetwork(network.Id);
}

function createOptions(unit: NetworkUnit, labels: Labels): NetworkCreateOptions {
  const spec = unescapeAll(unit.spec);
  const pools = spec.ipam?.config ?? [];
  const flag = (value: boolean | string | undefined): boolean | undefined =>
    value === undefined ? undefined : String(value) === "true";
  return {
    network: networkName(unit),
    label: withOwnLabels(spec.labels, { ...labels, [COMPOSE.project]: unit.project, [COMPOSE.network]: unit.key }),
    driver: spec.driver,
    opt: spec.driver_opts,
    internal: flag(spec.internal),
    attachable: flag(spec.attachable),
    ipv4: flag(spec.enable_ipv4),
    ipv6: flag(spec.enable_ipv6),
    ipamDriver: spec.ipam?.driver,
    ipamOpt: spec.ipam?.options,
    subnet: pools.flatMap(({ subnet }) => subnet ?? []),
    ipRange: pools.flatMap(({ ip_range }) => ip_range ?? []),
    gateway: pools.flatMap(({ gateway }) => gateway ?? []),
    auxAddress: Object.assign({}, ...pools.map(({ aux_addresses }) => aux_addresses)),
  };
}
