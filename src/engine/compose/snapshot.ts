import type { Container } from "../../command/parsers/docker.ts";
import { groupBy, once, unique } from "../../core/data.ts";
import type { Engine } from "../docker/engine.ts";
import { imageIds } from "../docker/images.ts";
import { serviceOf } from "../docker/labels.ts";
import { healthCheckOf, isUnhealthy, probe } from "../health/probe.ts";
import type { ServiceUnit } from "../units.ts";
import type { CurrentRun } from "./current-run.ts";
import { stagingVolume } from "./delivery.ts";

interface ProjectSnapshot {
  readonly containers: ReadonlyMap<string, readonly Container[]>;
  /** What the containers' image names stand for now. */
  readonly imageIds: ReadonlyMap<string, string>;
}

/** The engine as it was when first asked. It costs the same few calls however many services ask. */
export class Snapshot {
  readonly #projects = new Map<string, Promise<ProjectSnapshot>>();
  readonly #volumes = once(() => this.engine.volumes());

  constructor(
    readonly engine: Engine,
    readonly run: CurrentRun,
  ) {}

  async allContainers(project: string): Promise<Container[]> {
    return [...(await this.#project(project)).containers.values()].flat();
  }

  async containers(project: string, service: string): Promise<readonly Container[]> {
    return (await this.#project(project)).containers.get(service) ?? [];
  }

  /** Without systemd, Podman never runs a check by itself, so there it is run now. */
  async isUnhealthy(container: Container): Promise<boolean> {
    const { Health } = container.State;
    const check = healthCheckOf(container);
    const isUnchecked = check && Health?.Status === "starting" && !Health.Log?.length && (await this.engine.isPodman());
    return isUnchecked ? !(await probe(this.engine, container.Id, check)).passed : isUnhealthy(this.engine, container);
  }

  /** Whether the container's image name has since been given to another image, as `docker pull` does. */
  async isImageOutdated(project: string, { Config, Image }: Container): Promise<boolean> {
    return ((await this.#project(project)).imageIds.get(Config.Image) ?? Image) !== Image;
  }

  /** For a name with a digest. The container may have been made from another name of the same image. */
  async runsImage({ Config, Image }: Container, name: string): Promise<boolean> {
    return Config.Image === name || (await imageIds(this.engine, [name])).get(name) === Image;
  }

  async hasLostStagedFiles(unit: ServiceUnit): Promise<boolean> {
    const volume = stagingVolume(unit);
    const isStaged = (await this.containers(unit.project, unit.name)).some(({ Mounts }) =>
      Mounts.some(({ Source }) => Source.includes(`/${volume}/`)),
    );
    return isStaged && !(await this.#volumes()).some(({ Name }) => Name === volume);
  }

  #project(project: string): Promise<ProjectSnapshot> {
    const take = async (): Promise<ProjectSnapshot> => {
      const all = await this.engine.containersOf(project);
      return {
        containers: groupBy(all, serviceOf),
        imageIds: await imageIds(this.engine, unique(all.map(({ Config }) => Config.Image))),
      };
    };
    const snapshot = this.#projects.get(project) ?? take();
    this.#projects.set(project, snapshot);
    return snapshot;
  }
}
