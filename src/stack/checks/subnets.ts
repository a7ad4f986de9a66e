import type { Network, NetworkIpamConfigItem } from "../../../generated/documents/compose-file.ts";
import { isRecord } from "../../core/data.ts";
import { contains, overlap, parseAddress, parseSubnet, type Subnet } from "../../core/ip.ts";
import { isOn } from "../../documents/compose/mounts.ts";
import { hasVariables } from "../../documents/compose/template.ts";
import type { Draft } from "../define/draft.ts";
import { engineName, isExternal, type Plan } from "../plan/plan.ts";

/** One entry of a network's `ipam.config`. */
export interface Pool extends NetworkIpamConfigItem {
  readonly subnet: string;
  readonly range: Subnet;
}

/** The pools of a network, or nothing if only the engine knows them all. */
export function poolsOf(network: Network): Pool[] | undefined {
  const pools = entriesOf(network)?.map(toPool);
  return pools?.every((pool) => pool !== undefined) ? pools : undefined;
}

/** Docker refuses to create a network whose addresses do not fit together, or that overlaps another. */
export function checkSubnets({ project, networks }: Plan, draft: Draft): void {
  const earlier: { name: string; engineName: string; pool: Pool }[] = [];
  for (const [name, { site }] of draft.networks) {
    const network = networks[name];
    if (!Object.hasOwn(networks, name) || !network) continue;
    for (const entry of entriesOf(network) ?? []) {
      for (const mistake of mistakesIn(entry, network)) draft.report(site, `the network "${name}" ${mistake}`);
    }
    const own = { name, engineName: engineName(project, name, network) };
    for (const pool of exclusivePools(network)) {
      const other = earlier.find((one) => one.engineName !== own.engineName && overlap(one.pool.range, pool.range));
      earlier.push({ ...own, pool });
      if (!other) continue;
      const message = `the subnet ${pool.subnet} of "${name}" overlaps ${other.pool.subnet} of "${other.name}"`;
      draft.report(site, message, "Give one of them another subnet.");
    }
  }
}

/** Nothing for a network that someone else made, or whose addresses another driver hands out. */
function entriesOf(network: Network): readonly NetworkIpamConfigItem[] | undefined {
  const { driver, config = [] } = network.ipam ?? {};
  const isWellFormed = Array.isArray(config) && config.every((entry) => isRecord(entry));
  return isWellFormed && !isExternal(network) && (!driver || driver === "default") ? config : undefined;
}

function toPool(entry: NetworkIpamConfigItem): Pool | undefined {
  const subnet = String(entry.subnet);
  const range = parseSubnet(subnet);
  // With `0.0.0.0/24`, Docker chooses a subnet of that size.
  return range && range.first !== 0n ? { ...entry, subnet, range } : undefined;
}

/** Docker skips an IPv6 pool unless IPv6 is on. */
function isInUse({ range }: Pool, network: Network): boolean {
  return range.family === 4 || isOn(network.enable_ipv6);
}

/** Docker lets pools overlap if they have an `ip_range`, and keeps those of overlay networks apart. */
function exclusivePools(network: Network): Pool[] {
  if (!/^(bridge|macvlan|ipvlan|)$/.test(network.driver ?? "")) return [];
  return (poolsOf(network) ?? []).filter((pool) => !pool.ip_range && isInUse(pool, network));
}

function isKnown(value: unknown): value is string {
  return typeof value === "string" && value !== "" && !hasVariables(value);
}

function mistakesIn(entry: NetworkIpamConfigItem, network: Network): string[] {
  if (isKnown(entry.subnet) && !parseSubnet(entry.subnet)) {
    return [`has the subnet "${entry.subnet}", which is not one such as "172.30.0.0/24"`];
  }
  const pool = toPool(entry);
  if (!pool || !isInUse(pool, network)) return [];
  const isInside = (text: string): boolean => {
    // Some versions of Compose take a gateway with a prefix length.
    const address = parseAddress(text.replace(/\/\d+$/, ""));
    return address !== undefined && contains(pool.range, address);
  };
  const overlapsPool = (text: string): boolean => {
    const range = parseSubnet(text);
    return range !== undefined && overlap(pool.range, range);
  };
  const outside = (setting: string, values: readonly unknown[], fits: (text: string) => boolean): string[] =>
    values
      .filter((value) => isKnown(value) && !fits(value))
      .map((value) => `has the ${setting} "${value}", which is not in its subnet ${pool.subnet}`);
  return [
    ...outside("gateway", [pool.gateway], isInside),
    ...outside("auxiliary address", Object.values(pool.aux_addresses ?? {}), isInside),
    ...outside("ip_range", [pool.ip_range], overlapsPool),
  ];
}
