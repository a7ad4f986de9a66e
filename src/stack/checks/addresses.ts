import type { Network, Service } from "../../../generated/documents/compose-file.ts";
import { isRecord } from "../../core/data.ts";
import { contains, type Family, type IpAddress, parseAddress } from "../../core/ip.ts";
import { formatPlace, type Problem } from "../../core/problem.ts";
import { hasVariables, interpolationHint, unescapeAll } from "../../documents/compose/template.ts";
import type { CallSite } from "../define/call-site.ts";
import type { Draft } from "../define/draft.ts";
import { engineName, type Plan } from "../plan/plan.ts";
import { type Pool, poolsOf } from "./subnets.ts";

const FAMILIES: readonly Family[] = [4, 6];
/** With one of these, a bridge may have no gateway. */
const GATEWAY_OPTION = /gateway_mode|inhibit_ipv4/;

interface FixedAddress {
  readonly service: string;
  readonly network: string;
  readonly family: Family;
  readonly text: string;
  readonly site: CallSite;
}

/** A fixed address must be one that Docker can give to that container, and to no other. */
export function checkAddresses(plan: Plan, draft: Draft): void {
  const holders = new Map<string, FixedAddress>();
  for (const fixed of fixedAddresses(plan, draft)) {
    const { service, network: key, family, text, site } = fixed;
    const network = plan.networks[key] ?? {};
    const subject = `"${service}" has the address ${text} on the network "${key}"`;
    const address = parseAddress(text);
    if (address?.family !== family) {
      draft.report(
        site,
        `services.${service}.networks.${key}.ipv${family}_address is not an IPv${family} address: ${JSON.stringify(text)}`,
        interpolationHint(text),
      );
      continue;
    }
    const pools = poolsOf(network)?.filter(({ range }) => range.family === family);
    if (pools?.length === 0) {
      // Docker 29 and Podman take it if it lies in the subnet that they happen to choose.
      const hint = "Docker up to 28 refuses that. Give the network one: ipam: { config: [{ subnet: … }] }.";
      draft.warnings.push({ message: `${subject}, which has no IPv${family} subnet`, hint, place: site.place });
    }

    // A job gives its address back when it ends.
    const { kind, spec } = plan.services[service] as Plan["services"][string];
    const claim = `${engineName(plan.project, key, network)} ${family} ${address.value}`;
    const holdsIt = kind === "service" && replicasOf(spec) !== 0;
    const holder = holdsIt ? holders.get(claim) : undefined;
    if (holdsIt && !holder) holders.set(claim, fixed);
    const refusal = poolRefusal(address, pools ?? [], network) ?? sharingRefusal(fixed, holder, spec);
    if (refusal) draft.report(site, `${subject}, ${refusal.message}`, refusal.hint);
  }
}

/** In the order of the user's file, so that the later of two claims is the one reported. */
function fixedAddresses({ services }: Plan, draft: Draft): FixedAddress[] {
  const names = [...draft.services.keys()].filter((name) => Object.hasOwn(services, name));
  return names.flatMap((service) =>
    Object.entries(services[service]?.spec.networks ?? {}).flatMap(([network, settings]) =>
      FAMILIES.flatMap((family) => {
        const text = isRecord(settings) ? settings[`ipv${family}_address`] : undefined;
        const isKnown = typeof text === "string" && text !== "" && !hasVariables(text);
        return isKnown
          ? [{ service, network, family, text: unescapeAll(text), site: draft.siteOf(service, "networks") }]
          : [];
      }),
    ),
  );
}

function poolRefusal(address: IpAddress, pools: readonly Pool[], network: Network): Problem | undefined {
  if (pools.length === 0) return undefined;
  const pool = pools.find(({ range }) => contains(range, address));
  if (!pool) {
    const subnets = pools.map(({ subnet }) => subnet).join(" and ");
    return { message: `which is outside ${subnets}`, hint: "Choose an address in the subnet, or change the subnet." };
  }
  const role = reservedAddresses(pool, network).get(address.value);
  return role === undefined ? undefined : { message: `which is ${role}`, hint: `Choose another in ${pool.subnet}.` };
}

/** The addresses of a pool that Docker takes before any container gets one, each with its role. */
function reservedAddresses(pool: Pool, network: Network): Map<bigint | undefined, string> {
  const { family, first, last } = pool.range;
  const reserved = new Map<bigint | undefined, string>();
  for (const [name, text] of Object.entries(pool.aux_addresses ?? {})) {
    reserved.set(parseAddress(String(text))?.value, `its auxiliary address "${name}"`);
  }
  if (pool.gateway) reserved.set(parseAddress(String(pool.gateway))?.value, "its gateway's");
  // A link between two points has no address of its own.
  if (last - first <= 1n) return reserved;
  reserved.set(first, "the network's own");
  if (family === 4) reserved.set(last, "its broadcast address");
  if (hasFirstAsGateway(pool, network)) reserved.set(first + 1n, "its gateway's");
  return reserved;
}

function hasFirstAsGateway({ gateway, ip_range }: Pool, { driver, driver_opts = {} }: Network): boolean {
  const isPlainBridge = (!driver || driver === "bridge") && !GATEWAY_OPTION.test(JSON.stringify(driver_opts));
  return isPlainBridge && !gateway && !ip_range;
}

function sharingRefusal(fixed: FixedAddress, holder: FixedAddress | undefined, spec: Service): Problem | undefined {
  if (holder && holder.service !== fixed.service) {
    return {
      message: `which "${holder.service}" already has at ${formatPlace(holder.site.place)}`,
      hint: "Give one of them another address.",
    };
  }
  if (!(replicasOf(spec) > 1)) return undefined;
  return {
    message: `which its ${replicasOf(spec)} containers cannot share`,
    hint: "Run one, or let Docker choose the addresses.",
  };
}

function replicasOf({ scale, deploy }: Service): number {
  return Number(scale ?? deploy?.replicas ?? 1);
}
