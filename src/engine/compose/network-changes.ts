// Pulumi replaces a network before the services on it. If one of those then has to be rolled back, so has the network.

import { type EndTurn, Turns } from "../../core/turns.ts";
import type { Engine } from "../docker/engine.ts";
import { type Endpoints, networkName, recreateNetwork } from "../docker/network.ts";
import { RolledBack } from "../orchestrator.ts";
import type { NetworkUnit, ServiceUnit } from "../units.ts";

interface Replacement {
  readonly previous: NetworkUnit;
  readonly endpoints: Endpoints;
  rollback?: Promise<unknown>;
}

export class NetworkChanges {
  /** By the engine's name. */
  readonly #replaced = new Map<string, Replacement>();
  /** Deploys share a network, and its rollback has it alone. */
  readonly #turns = new Turns<{ readonly networks: readonly Replacement[]; readonly isRollback: boolean }>(
    (one, other) =>
      one.isRollback !== other.isRollback && one.networks.some((network) => other.networks.includes(network)),
  );

  constructor(private readonly engine: Engine) {}

  async replace(unit: NetworkUnit, previous: NetworkUnit): Promise<void> {
    const endpoints = await recreateNetwork(this.engine, unit, { fallback: previous });
    this.#replaced.set(networkName(unit), { previous, endpoints });
  }

  hasReplacedOneOf(unit: ServiceUnit): boolean {
    return this.#of(unit).length > 0;
  }

  /** For a service's deploy. It throws if a network that the service needs has gone back. */
  async takeTurn(unit: ServiceUnit): Promise<EndTurn> {
    const networks = this.#of(unit);
    const undone = networks.find(({ rollback }) => rollback)?.previous.key;
    if (!undone) return this.#turns.take({ networks, isRollback: false });
    throw new RolledBack({ message: `${unit.name} was not changed: the network ${undone} was rolled back` });
  }

  /** Puts back the networks of a service, once the other deploys on them have ended. */
  async rollBack(unit: ServiceUnit): Promise<void> {
    for (const network of this.#of(unit)) {
      network.rollback ??= this.#putBack(network);
      await network.rollback;
    }
  }

  async #putBack(network: Replacement): Promise<void> {
    const endTurn = await this.#turns.take({ networks: [network], isRollback: true });
    await recreateNetwork(this.engine, network.previous, { original: network.endpoints }).finally(endTurn);
  }

  #of({ networks }: ServiceUnit): Replacement[] {
    return Object.values(networks).flatMap((name) => this.#replaced.get(name) ?? []);
  }
}
