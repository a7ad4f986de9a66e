import { pollUntil } from "../../core/poll.ts";
import { HomeportError } from "../../core/problem.ts";
import { isRefusal, refusalOf } from "../docker/errors.ts";
import { COMPOSE } from "../docker/labels.ts";
import { ensureNetwork, networkName } from "../docker/network.ts";
import type { NetworkUnit } from "../units.ts";
import type { Manager } from "./manager.ts";
import type { SwarmServices } from "./services.ts";

/** Swarm lets go of a network a moment after the last task on it has ended. */
const RELEASE_DEADLINE = 15_000;

/** Removes a network, unless it is another project's or a service is still on it. Returns whether it is gone. */
export async function removeOverlay(manager: Manager, unit: NetworkUnit): Promise<boolean> {
  let isGone = false;
  const isSettled = async (): Promise<boolean> => {
    const network = (await manager.networks()).find(({ Name }) => Name === networkName(unit));
    isGone = !network;
    if (network?.Labels?.[COMPOSE.project] !== unit.project) return true;
    return isRefusal(await refusalOf(manager.docker.removeNetwork(network.Id)), "network-in-use");
  };
  await pollUntil(isSettled, { interval: 200, timeout: RELEASE_DEADLINE });
  return isGone;
}

/** A network's settings are fixed, so this makes it anew. The services on it change with it, and are then made again. */
export async function recreateOverlay(services: SwarmServices, unit: NetworkUnit): Promise<void> {
  const { manager } = services;
  const name = networkName(unit);
  const [networks, all] = await Promise.all([manager.networks(), manager.services(unit.project)]);
  const id = networks.find(({ Name }) => Name === name)?.Id;
  await services.removeAll(all.filter(({ Spec }) => Spec.TaskTemplate.Networks?.some(({ Target }) => Target === id)));
  if (await removeOverlay(manager, unit)) return ensureNetwork(manager, unit);
  throw new HomeportError({
    message: `the network ${name} must be made anew, but other projects are on it`,
    hint: "Disconnect them first.",
  });
}
