import type { NetworkCreateOptions } from "../../generated/clients/docker.ts";
import { HomeportError, messageOf } from "../core/problem.ts";
import { unescapeAll } from "../documents/compose/template.ts";
import { engineName } from "../stack/plan.ts";
import type { Engine } from "./engine.ts";
import { COMPOSE, labelPairs } from "./labels.ts";
import type { NetworkUnit } from "./units.ts";

export function networkName({ project, key, spec }: NetworkUnit): string {
  return engineName(project, key, spec);
}

/** Creates a network, or adopts the one of that name. */
export async function ensureNetwork(engine: Engine, unit: NetworkUnit): Promise<void> {
  const name = networkName(unit);
  if ((await engine.networks()).some(({ Name }) => Name === name)) return;
  try {
    await engine.run(engine.docker.network.create(createOptions(unit)));
  } catch (error) {
    if (!/address pools|non-overlapping/.test(messageOf(error))) throw error;
    throw new HomeportError({
      message: `the engine has no addresses left for the network ${name}`,
      hint: MORE_ADDRESSES,
    });
  }
}

export const MORE_ADDRESSES =
  'Remove unused networks, or add "default-address-pools": [{"base": "172.16.0.0/12", "size": 24}] to daemon.json.';

/** A network's settings are fixed, so this makes it anew. The services on it change with it, and are then replaced. */
export async function recreateNetwork(engine: Engine, unit: NetworkUnit): Promise<void> {
  const network = networkName(unit);
  const attached = Object.keys((await engine.networks()).find(({ Name }) => Name === network)?.Containers ?? {});
  const own = new Set(
    (await engine.listContainers()).flatMap(({ id, project }) => (project === unit.project ? id : [])),
  );
  if (!attached.every((id) => own.has(id))) {
    throw new HomeportError({
      message: `the network ${network} must be made anew, but other projects' containers are on it`,
      hint: "Disconnect them first.",
    });
  }
  for (const container of attached) {
    await engine.runOnExisting(engine.docker.network.disconnect({ network, container, force: true }));
  }
  await engine.runOnExisting(engine.docker.network.rm({ networks: network }));
  await ensureNetwork(engine, unit);
}

/** Removes a network, unless it is another project's or something is still on it. */
export async function removeNetwork(engine: Engine, unit: NetworkUnit): Promise<void> {
  const network = (await engine.networks()).find(({ Name }) => Name === networkName(unit));
  if (network?.Labels?.[COMPOSE.project] !== unit.project || Object.keys(network.Containers ?? {}).length > 0) return;
  await engine.runOnExisting(engine.docker.network.rm({ networks: network.Id }));
}

function createOptions(unit: NetworkUnit): NetworkCreateOptions {
  const spec = unescapeAll(unit.spec);
  const pools = spec.ipam?.config ?? [];
  const flag = (value: boolean | string | undefined): boolean | undefined =>
    value === undefined ? undefined : String(value) === "true";
  return {
    network: networkName(unit),
    label: labelPairs(spec.labels, { [COMPOSE.project]: unit.project, [COMPOSE.network]: unit.key }),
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
