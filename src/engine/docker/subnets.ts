// Docker gives each network a whole block of its address pools, which by default hold about thirty. A small network gets a /24 of
// such a block. Docker chooses the block, so that it suits the engine's settings and the routes of its host.

import pLimit from "p-limit";
import type { Network } from "../../command/parsers/docker.ts";
import { overlap, parseSubnet } from "../../core/ip.ts";
import type { Engine } from "./engine.ts";
import { isRefusal } from "./errors.ts";

const BLOCK_LABEL = "homeport.block";
const PREFIX = 24;
const SIZE = 2n ** BigInt(32 - PREFIX);
/** Another stack may take the same part at the same moment. */
const TRIES = 5;

type Create = (options: {
  readonly subnet?: string;
  readonly labels?: Readonly<Record<string, string>>;
}) => Promise<unknown>;

const oneAtATime = pLimit(1);

/** The block that a network has a part of, if it is a small one. */
export function blockOf({ Labels }: Network): string | undefined {
  return Labels?.[BLOCK_LABEL];
}

export function createSmallNetwork(engine: Engine, name: string, create: Create): Promise<void> {
  return oneAtATime(async () => {
    for (let tries = 1; ; tries++) {
      const networks = await engine.networks();
      const roomy = networks.flatMap((network) => blockOf(network) ?? []).find((one) => freePart(one, networks));
      const block = roomy ?? (await newBlock(engine, name, create));
      if (block === undefined) return;
      try {
        return void (await create({ subnet: freePart(block, networks), labels: { [BLOCK_LABEL]: block } }));
      } catch (error) {
        if (tries === TRIES || !isRefusal(error, "subnet-taken")) throw error;
      }
    }
  });
}

/** Makes the network to learn which block it gets, and removes it again. If that block is small already, the network stays. */
async function newBlock(engine: Engine, name: string, create: Create): Promise<string | undefined> {
  await create({});
  const made = (await engine.networks()).find(({ Name }) => Name === name);
  const block = subnetsOf(made).find((subnet) => parseSubnet(subnet)?.family === 4);
  if (block === undefined || Number(block.split("/")[1]) >= PREFIX) return undefined;
  await engine.docker.removeNetwork(name);
  return block;
}

function subnetsOf(network: Network | undefined): string[] {
  return (network?.IPAM?.Config ?? []).flatMap(({ Subnet }) => Subnet ?? []);
}

function freePart(block: string, networks: readonly Network[]): string | undefined {
  const taken = networks.flatMap(subnetsOf).flatMap((subnet) => parseSubnet(subnet) ?? []);
  const { first = 1n, last = 0n } = parseSubnet(block) ?? {};
  for (let start = first; start < last; start += SIZE) {
    if (taken.some((subnet) => overlap(subnet, { family: 4, first: start, last: start + SIZE - 1n }))) continue;
    return `${[24n, 16n, 8n, 0n].map((shift) => (start >> shift) & 255n).join(".")}/${PREFIX}`;
  }
  return undefined;
}
