// A routed service is replaced behind a temporary replica: the new version under another name, which takes the requests
// while Compose replaces the service itself. So its own name never resolves to a container that has not been gated
// while requests go there, and its containers end up exactly as plain Compose would have made them.

import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import type { Container } from "../../command/parsers/docker.ts";
import { mapValues, valueAt } from "../../core/data.ts";
import { codeOf, HomeportError, messageOf } from "../../core/problem.ts";
import { temporaryReplicaName } from "../../stack/plan/rollout.ts";
import type { Engine } from "../docker/engine.ts";
import { areHealthy, probe } from "../health/probe.ts";
import { RolledBack } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";
import { anonymousPathsOf, hasAnonymousVolume } from "./anonymous-volumes.ts";

import type { Services } from "./service.ts";
import { imageOf } from "./service-file.ts";

/** For requests that were under way when the route changed. Longer ones are left to the service's own shutdown. */
const DRAIN = 2000;
const REROUTE_TIMEOUT = 20_000;

function temporaryReplicaOf(unit: ServiceUnit): ServiceUnit {
  const name = temporaryReplicaName(unit.name);
  // A proxy that sees several stacks knows a service as `app.wiki.internal`, and so must know the replica in the same way.
  const networks = mapValues(unit.networks, (_, key) => {
    const own = (valueAt(unit.spec.networks, [key, "aliases"]) ?? []) as readonly string[];
    const aliases = own.flatMap((alias) =>
      alias.startsWith(`${unit.name}.`) ? name + alias.slice(unit.name.length) : [],
    );
    return aliases.length > 0 ? { aliases } : null;
  });
  return {
    ...unit,
    name,
    spec: { ...unit.spec, image: imageOf(unit), build: undefined, networks },
  };
}

export class StartFirst {
  /** By proxy, or by service for one that is none: the replacements under way that involve it. */
  readonly #underWay = new Set<{
    readonly names: readonly string[];
    readonly isRestart: boolean;
    readonly done: Promise<unknown>;
  }>();
  readonly #oneAtATime = pLimit(1);

  constructor(
    private readonly engine: Engine,
    private readonly services: Services,
  ) {}

  /** Runs `replace`, behind a temporary replica if the service may have one and is serving now. */
  deploy(unit: ServiceUnit, mayOverlap: boolean, replace: () => Promise<Container[]>): Promise<Container[]> {
    const isRestart = unit.liveFiles.length > 0;
    const names = isRestart ? [unit.name] : Object.keys(unit.startFirst ?? {});
    // A proxy that restarted in the middle of a switch would carry the temporary replica's name into its new container.
    const conflicting = [...this.#underWay].filter(
      (other) => other.isRestart !== isRestart && other.names.some((name) => names.includes(name)),
    );
    const done = Promise.allSettled(conflicting.map((other) => other.done)).then(() =>
      this.#deploy(unit, mayOverlap, replace),
    );
    const entry = { names, isRestart, done };
    this.#underWay.add(entry);
    return done.finally(() => this.#underWay.delete(entry));
  }

  /** Removes a temporary replica that an interrupted deploy left. Its anonymous volumes go too, as a job's do. */
  remove(unit: ServiceUnit): Promise<void> {
    const replica = temporaryReplicaOf(unit);
    return this.services.remove({ ...replica, kind: "job" }, replica);
  }

  async #deploy(unit: ServiceUnit, mayOverlap: boolean, replace: () => Promise<Container[]>): Promise<Container[]> {
    const { engine } = this;
    if (!unit.startFirst) return replace();
    const replica = temporaryReplicaOf(unit);
    const [own, left] = await Promise.all([
      engine.containersOf(unit.project, unit.name),
      engine.containersOf(unit.project, replica.name),
    ]);
    const overlaps = mayOverlap && left.length === 0 && (await this.#canOverlap(unit, own));
    if (overlaps) await this.#startReplica(unit, replica);
    if (!overlaps && left.length === 0) return replace();

    const handBack = async (): Promise<void> => {
      await this.#reroute(unit, replica.name, unit.name);
      await this.remove(unit);
    };
    // If the service itself is down, the temporary replica goes on serving.
    const containers = await replace().catch(async (error) => {
      if (error instanceof RolledBack) await handBack();
      throw error;
    });
    await handBack();
    return containers;
  }

  /** In place of an anonymous volume, the temporary replica would get an empty one, and what it wrote there would be lost. */
  async #canOverlap(unit: ServiceUnit, own: readonly Container[]): Promise<boolean> {
    const { engine } = this;
    if (own.some(hasAnonymousVolume) || !(await areHealthy(engine, own))) return false;
    await this.#orKeepPrevious(unit, () => this.services.build(unit));
    return (await anonymousPathsOf(engine, unit)).length === 0;
  }

  async #startReplica(unit: ServiceUnit, replica: ServiceUnit): Promise<void> {
    await this.#orKeepPrevious(unit, () => this.services.deploy(replica));
    await this.#reroute(unit, unit.name, replica.name);
  }

  /** For a step before the service itself is touched. */
  async #orKeepPrevious(unit: ServiceUnit, step: () => Promise<unknown>): Promise<void> {
    try {
      await step();
    } catch (error) {
      await this.remove(unit);
      const failure = messageOf(error).replaceAll(temporaryReplicaName(unit.name), unit.name);
      throw new RolledBack({
        ...codeOf(error),
        message: `${failure}\n${unit.name} was not replaced: its previous version is still running, and healthy.`,
      });
    }
  }

  /** One at a time, since each rewrites the proxy's file. A proxy that is down has its routes put right when it is up. */
  async #reroute({ project, startFirst = {} }: ServiceUnit, from: string, to: string): Promise<void> {
    const switchAll = async (): Promise<void> => {
      for (const [proxy, command] of Object.entries(startFirst)) {
        const [service = "", stack = project] = proxy.split("/").reverse();
        for (const { Id } of (await this.engine.containersOf(stack, service)).filter(
          ({ State }) => State.Status === "running",
        )) {
          const { passed, output } = await probe(this.engine, Id, {
            command: [...command, from, to],
            timeout: REROUTE_TIMEOUT,
          });
          if (!passed) {
            throw new HomeportError({
              message: `${proxy} did not move its routes from ${from} to ${to}`,
              hint: output,
            });
          }
        }
      }
    };
    await this.#oneAtATime(switchAll);
    await sleep(DRAIN);
  }
}
