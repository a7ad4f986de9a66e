// Pulumi replaces a network before the services on it. If one of those then has to be rolled back, so has the network.

import type { Engine } from "../docker/engine.ts";
import { type Endpoints, networkName, recreateNetwork } from "../docker/network.ts";
import { RolledBack } from "../orchestrator.ts";
import type { NetworkUnit, ServiceUnit } from "../units.ts";

interface Replacement {
  readonly previous: NetworkUnit;
  readonly endpoints: Endpoints;
  /** The deploys that have begun on the new network. */
  readonly attempts: Promise<unknown>[];
  rollback?: Promise<unknown>;
}

export class NetworkChanges {
  /** By the engine's name. */
  readonly #replaced = new Map<string, Replacement>();

  constructor(private readonly engine: Engine) {}

  async replace(unit: NetworkUnit, previous: NetworkUnit): Promise<void> {
    const endpoints = await recreateNetwork(this.engine, unit, { fallback: previous });
    this.#replaced.set(networkName(unit), { previous, endpoints, attempts: [] });
  }

  hasReplacedOneOf(unit: ServiceUnit): boolean {
    return this.#of(unit).length > 0;
  }

  /** Runs a service's deploy, unless a network that it needs has gone back. */
  async attempt<T>(unit: ServiceUnit, deploy: () => Promise<T>): Promise<T> {
    const replacements = this.#of(unit);
    const undone = replacements.find(({ rollback }) => rollback)?.previous.key;
    if (undone)
      throw new RolledBack({ message: `${unit.name} was not changed: the network ${undone} was rolled back` });
    const attempt = deploy();
    for (const { attempts } of replacements) attempts.push(attempt);
    return attempt;
  }

  /** Puts back the networks of a service, once the other deploys on them have ended. */
  async rollBack(unit: ServiceUnit): Promise<void> {
    for (const replacement of this.#of(unit)) {
      const { previous, endpoints, attempts } = replacement;
      replacement.rollback ??= Promise.allSettled(attempts).then(() =>
        recreateNetwork(this.engine, previous, { original: endpoints }),
      );
      await replacement.rollback;
    }
  }

  #of({ networks }: ServiceUnit): Replacement[] {
    return Object.values(networks).flatMap((name) => this.#replaced.get(name) ?? []);
  }
}
