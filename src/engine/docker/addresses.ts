import type { Container } from "../../command/parsers/docker.ts";
import { parseAddress } from "../../core/ip.ts";
import type { ServiceUnit } from "../units.ts";

interface FixedAddress {
  /** The engine's name for it. */
  readonly network: string;
  readonly address: string;
}

export function fixedAddresses({ spec, networks }: Pick<ServiceUnit, "spec" | "networks">): FixedAddress[] {
  return Object.entries(spec.networks ?? {}).flatMap(([key, settings]) =>
    [settings?.ipv4_address ?? [], settings?.ipv6_address ?? []]
      .flat()
      .map((address) => ({ network: networks[key] ?? key, address })),
  );
}

/** An IPv6 address can be written in several ways. */
export function hasAddress({ NetworkSettings }: Container, network: string, address: string): boolean {
  const { IPAddress = "", GlobalIPv6Address = "" } = NetworkSettings.Networks?.[network] ?? {};
  const wanted = parseAddress(address)?.value;
  return wanted !== undefined && [IPAddress, GlobalIPv6Address].some((own) => parseAddress(own)?.value === wanted);
}
