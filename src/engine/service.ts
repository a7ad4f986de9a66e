import type { Container } from "../command/parsers/docker.ts";
import { HomeportError } from "../core/problem.ts";
import { type Creation, containerCreator } from "./create.ts";
import { assertReachable, type Engine } from "./engine.ts";
import {
  deliverFiles,
  hasCurrentFiles,
  hasPinnedLiveFiles,
  mountedPaths,
  readLiveFiles,
  stageFiles,
  stagingVolume,
} from "./files/delivery.ts";
import { gate } from "./gate/gate.ts";
import { isJob } from "./labels.ts";
import { retirePredecessors } from "./rivals.ts";
import type { ServiceUnit } from "./units.ts";

/** Deploys and removes services and jobs on one engine. */
export class Services {
  readonly #create: (creation: Creation) => Promise<void>;

  constructor(private readonly engine: Engine) {
    this.#create = containerCreator(engine);
  }

  /**
   * Brings a service to what the unit says from whatever is there, and returns its containers once they pass the gate.
   * A container that is already right is kept, which is what makes adoption and a second attempt safe.
   */
  async deploy(unit: ServiceUnit): Promise<Container[]> {
    const { engine } = this;
    const existing = await engine.containersOf(unit.project, unit.name);
    const [live, fitness] = await Promise.all([
      readLiveFiles(engine, existing[0], unit),
      Promise.all(existing.map((container) => this.#canBeKept(container, unit))),
    ]);
    const staged = await stageFiles(engine, unit);
    await retirePredecessors(engine, unit);
    await this.#create({ unit, existing, staged, force: fitness.includes(false) });

    const containers = await engine.containersOf(unit.project, unit.name);
    const outcomes = await Promise.allSettled(containers.map((container) => this.#bringUp(container, unit, live)));
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    return containers;
  }

  /** Removes its containers. Volumes stay, anonymous ones too, except a job's. */
  async remove(unit: ServiceUnit): Promise<void> {
    const { engine } = this;
    // If a service became a job or the other way round, the containers of that name are no longer this unit's.
    const all = await engine.containersOf(unit.project, unit.name);
    const containers = all.filter((container) => isJob(container) === (unit.kind === "job")).map(({ Id }) => Id);
    if (containers.length > 0) {
      await engine.runOnExisting(engine.docker.container.stop({ containers }));
      await engine.runOnExisting(engine.docker.container.rm({ containers, volumes: unit.kind === "job" }));
    }
    if (containers.length === all.length && Object.keys(unit.files).length > 0) {
      await engine.run(engine.docker.volume.rm({ volumes: stagingVolume(unit), force: true }));
    }
  }

  /** Judges what Compose cannot see: files, and networks that were removed or replaced. */
  async #canBeKept(container: Container, unit: ServiceUnit): Promise<boolean> {
    const { Status } = container.State;
    if (Status === "dead" || hasPinnedLiveFiles(container, unit) || missingNetwork(container, unit)) return false;
    if (Status === "created") return mountedPaths(unit).length === 0;
    if (Status === "exited" && unit.kind === "service") {
      const networks = new Set((await this.engine.networks()).map(({ Id }) => Id));
      if (
        Object.values(container.NetworkSettings.Networks ?? {}).some(
          ({ NetworkID }) => NetworkID && !networks.has(NetworkID),
        )
      )
        return false;
    }
    return hasCurrentFiles(this.engine, container, unit);
  }

  async #bringUp(container: Container, unit: ServiceUnit, live: Readonly<Record<string, string>>): Promise<void> {
    const { docker } = this.engine;
    const { Status, ExitCode, Health } = container.State;
    if (unit.kind === "job" && Status === "exited" && ExitCode === 0) return;
    if (Status === "created") await deliverFiles(this.engine, container, unit, live);
    if (Status === "running" && Health?.Status !== "unhealthy") return gate(this.engine, unit, container);

    const containers = container.Id;
    const isStopped = Status === "created" || Status === "exited";
    const started = await (isStopped
      ? docker.container.start({ containers })
      : docker.container.restart({ containers })
    ).run();
    // Starting a container resets its count of restarts.
    if (started.ok) return gate(this.engine, unit, { ...container, RestartCount: 0 });
    assertReachable(started.error);
    const said = started.error.kind === "exit" ? started.error.stderr.split("\n")[0] : started.error.message;
    throw new HomeportError({
      message: `${unit.name} could not be started`,
      hint: said?.replace("Error response from daemon: ", ""),
    });
  }
}

/** A network of the unit's that the container is not on. */
export function missingNetwork({ NetworkSettings }: Container, { networks }: ServiceUnit): string | undefined {
  return Object.values(networks).find((name) => !Object.hasOwn(NetworkSettings.Networks ?? {}, name));
}
