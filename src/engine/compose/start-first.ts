// A routed service is replaced behind an understudy: the new version under another name, which takes the requests
// while Compose replaces the service itself. So its own name never resolves to a container that has not been gated
// while requests go there, and its containers end up exactly as plain Compose would have made them.
import { setTimeout as sleep } from "node:timers/promises";
import type { Container } from "../../command/parsers/docker.ts";
import { mapValues } from "../../core/data.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import type { Engine } from "../engine.ts";
import { probe } from "../gate/probe.ts";
import { RolledBack } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";
import { isWell } from "./rollback.ts";
import type { Services } from "./service.ts";
import { imageOf } from "./service-file.ts";

/** For requests that were under way when the route changed. Longer ones are left to the service's own shutdown. */
const DRAIN = 2000;
const REROUTE_TIMEOUT = 20_000;

export function understudyName(service: string): string {
  return `${service}--next`;
}

function understudyOf(unit: ServiceUnit): ServiceUnit {
  const networks = mapValues(unit.networks, () => null);
  return {
    ...unit,
    name: understudyName(unit.name),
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
  #rerouting: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly engine: Engine,
    private readonly services: Services,
  ) {}

  /** Runs `replace`, behind an understudy if the service may have one and is serving now. */
  deploy(unit: ServiceUnit, mayCover: boolean, replace: () => Promise<Container[]>): Promise<Container[]> {
    const isRestart = unit.liveFiles.length > 0;
    const names = isRestart ? [unit.name] : Object.keys(unit.startFirst ?? {});
    // A proxy that restarted in the middle of a switch would carry the understudy's name into its new container.
    const rivals = [...this.#underWay].filter(
      (other) => other.isRestart !== isRestart && other.names.some((name) => names.includes(name)),
    );
    const done = Promise.allSettled(rivals.map((other) => other.done)).then(() =>
      this.#deploy(unit, mayCover, replace),
    );
    const entry = { names, isRestart, done };
    this.#underWay.add(entry);
    return done.finally(() => this.#underWay.delete(entry));
  }

  /** Removes an understudy that an interrupted deploy left. Its anonymous volumes go too, as a job's do. */
  remove(unit: ServiceUnit): Promise<void> {
    return this.services.remove({ ...understudyOf(unit), kind: "job" });
  }

  async #deploy(unit: ServiceUnit, mayCover: boolean, replace: () => Promise<Container[]>): Promise<Container[]> {
    const { engine } = this;
    if (!unit.startFirst) return replace();
    const understudy = understudyOf(unit);
    const [own, left] = await Promise.all([
      engine.containersOf(unit.project, unit.name),
      engine.containersOf(unit.project, understudy.name),
    ]);
    const covers = mayCover && left.length === 0 && isWell(own);
    if (covers) await this.#cover(unit, understudy);
    if (!covers && left.length === 0) return replace();

    const handBack = async (): Promise<void> => {
      await this.#reroute(unit, understudy.name, unit.name);
      await this.remove(unit);
    };
    // If the service itself is down, the understudy goes on serving.
    const containers = await replace().catch(async (error) => {
      if (error instanceof RolledBack) await handBack();
      throw error;
    });
    await handBack();
    return containers;
  }

  async #cover(unit: ServiceUnit, understudy: ServiceUnit): Promise<void> {
    try {
      await this.services.build(unit);
      await this.services.deploy(understudy);
    } catch (error) {
      await this.remove(unit);
      const failure = messageOf(error).replaceAll(understudy.name, unit.name);
      throw new RolledBack({
        message: `${failure}\n${unit.name} was not replaced: its previous version is still running, and healthy.`,
      });
    }
    await this.#reroute(unit, unit.name, understudy.name);
  }

  /** One at a time, since each rewrites the proxy's file. A proxy that is down has its routes put right when it is up. */
  async #reroute({ project, startFirst = {} }: ServiceUnit, from: string, to: string): Promise<void> {
    const switchAll = async (): Promise<void> => {
      for (const [proxy, command] of Object.entries(startFirst)) {
        for (const { Id } of (await this.engine.containersOf(project, proxy)).filter(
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
    const switched = this.#rerouting.then(switchAll);
    this.#rerouting = switched.catch(() => {});
    await switched;
    await sleep(DRAIN);
  }
}
