import { isIP } from "node:net";

export type Family = 4 | 6;

export interface IpAddress {
  readonly family: Family;
  readonly value: bigint;
}

export interface Subnet {
  readonly family: Family;
  readonly first: bigint;
  readonly last: bigint;
}

const BITS = { 4: 32, 6: 128 } as const;
const MAPPED_IPV4 = 0xffffn;

/** As Docker does, it takes `::ffff:10.0.0.1` for `10.0.0.1`. */
export function parseAddress(text: string): IpAddress | undefined {
  if (isIP(text) === 4) return { family: 4, value: joinGroups(text.split("."), 8n) };
  if (isIP(text) !== 6 || text.includes("%")) return undefined;
  // A URL writes every form of an address as hexadecimal groups.
  const halves = new URL(`http://[${text}]`).hostname.slice(1, -1).split("::");
  const [head = [], tail = []] = halves.map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill("0"), ...tail];
  const value = joinGroups(
    groups.map((group) => `0x${group}`),
    16n,
  );
  return value >> 32n === MAPPED_IPV4 ? { family: 4, value: BigInt.asUintN(32, value) } : { family: 6, value };
}

/** Reads `10.0.0.0/24`. Like a router, it ignores the bits after the prefix. */
export function parseSubnet(text: string): Subnet | undefined {
  const [, start = "", prefix] = /^(.*)\/(\d{1,3})$/.exec(text) ?? [];
  const address = parseAddress(start);
  const hostBits = BITS[isIP(start) === 6 ? 6 : 4] - Number(prefix);
  if (!address || hostBits < 0) return undefined;
  const hosts = (1n << BigInt(hostBits)) - 1n;
  return { family: address.family, first: address.value & ~hosts, last: address.value | hosts };
}

export function contains({ family, first, last }: Subnet, address: IpAddress): boolean {
  return family === address.family && first <= address.value && address.value <= last;
}

export function overlap(a: Subnet, b: Subnet): boolean {
  return a.family === b.family && a.first <= b.last && b.first <= a.last;
}

function joinGroups(groups: readonly string[], bits: bigint): bigint {
  return groups.reduce((value, group) => (value << bits) + BigInt(group), 0n);
}
