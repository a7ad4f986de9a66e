import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { HomeportError } from "../../core/problem.ts";
import { type EndTurn, Turns } from "../../core/turns.ts";
import type { Engine } from "../docker/engine.ts";
import { probe } from "../health/probe.ts";
import type { ServiceUnit } from "../units.ts";

/** For requests that were under way when the route changed. Longer ones are left to the service's own shutdown. */
const DRAIN = 2000;
const REROUTE_TIMEOUT = 20_000;

interface Claim {
  readonly proxies: readonly string[];
  /** It is the proxy itself that is replaced, and not a service behind it. */
  readonly mayBeProxy: boolean;
}

/** The proxies whose routes are moved between a service and its temporary replica. */
export class Proxies {
  readonly #turns = new Turns<Claim>(
    (one, other) => one.mayBeProxy !== other.mayBeProxy && one.proxies.some((name) => other.proxies.includes(name)),
  );
  /** Each move rewrites the proxy's file. */
  readonly #oneAtATime = pLimit(1);

  constructor(private readonly engine: Engine) {}

  /** A proxy that restarted in the middle of a move would carry the temporary replica's name into its new container. */
  takeTurn({ name, liveFiles, startFirst = {} }: ServiceUnit): Promise<EndTurn> {
    const mayBeProxy = liveFiles.length > 0;
    return this.#turns.take({ mayBeProxy, proxies: mayBeProxy ? [name] : Object.keys(startFirst) });
  }

  /** A proxy that is down has its routes put right when it is up. */
  async moveRoutes(unit: ServiceUnit, from: string, to: string): Promise<void> {
    await this.#oneAtATime(() => this.#moveRoutes(unit, from, to));
    await sleep(DRAIN);
  }

  async #moveRoutes({ project, startFirst = {} }: ServiceUnit, from: string, to: string): Promise<void> {
    for (const [proxy, command] of Object.entries(startFirst)) {
      const [service = "", stack = project] = proxy.split("/").reverse();
      const move = { command: [...command, from, to], timeout: REROUTE_TIMEOUT };
      const containers = await this.engine.containersOf(stack, service);
      for (const { Id } of containers.filter(({ State }) => State.Status === "running")) {
        const { passed, output: hint } = await probe(this.engine, Id, move);
        if (!passed)
          throw new HomeportError({ message: `${proxy} did not move its routes from ${from} to ${to}`, hint });
      }
    }
  }
}
