import type { Container } from "../../command/parsers/docker.ts";
import { groupBy, unique } from "../../core/data.ts";
import type { Engine } from "../engine.ts";
import { healthCheckOf, probe } from "../gate/probe.ts";
import { imageIds } from "../images.ts";
import { COMPOSE, labelOf } from "../labels.ts";

interface ProjectSnapshot {
  readonly containers: ReadonlyMap<string, readonly Container[]>;
  /** What the containers' image names stand for now. */
  readonly imageIds: ReadonlyMap<string, string>;
}

/** The engine as it was when first asked. It costs the same few calls however many services ask. */
export class Snapshot {
  readonly #projects = new Map<string, Promise<ProjectSnapshot>>();

  constructor(private readonly engine: Engine) {}

  async containers(project: string, service: string): Promise<readonly Container[]> {
    return (await this.#project(project)).containers.get(service) ?? [];
  }

  /** Without systemd, Podman never runs a check by itself, so there it is run now. */
  async isUnhealthy(container: Container): Promise<boolean> {
    const [{ Health }, check] = [container.State, healthCheckOf(container)];
    const isUnchecked = check && Health?.Status === "starting" && !Health.Log?.length && (await this.engine.isPodman());
    return isUnchecked ? !(await probe(this.engine, container.Id, check)).passed : Health?.Status === "unhealthy";
  }

  /** Whether the container's image name has since been given to another image, as `docker pull` does. */
  async isImageOutdated(project: string, { Config, Image }: Container): Promise<boolean> {
    return ((await this.#project(project)).imageIds.get(Config.Image) ?? Image) !== Image;
  }

  /** Whether it shares the network of a container that the project no longer has. */
  async hasLostNamespace(project: string, { HostConfig, Config }: Container): Promise<boolean> {
    const id = /^container:([0-9a-f]{64})$/.exec(HostConfig.NetworkMode)?.[1];
    const all = [...(await this.#project(project)).containers.values()].flat();
    return id !== undefined && Boolean(Config.Labels?.[COMPOSE.dependsOn]) && !all.some(({ Id }) => Id === id);
  }

  #project(project: string): Promise<ProjectSnapshot> {
    const take = async (): Promise<ProjectSnapshot> => {
      const all = await this.engine.containersOf(project);
      return {
        containers: groupBy(all, (container) => labelOf(container, COMPOSE.service) ?? ""),
        imageIds: await imageIds(this.engine, unique(all.map(({ Config }) => Config.Image))),
      };
    };
    const snapshot = this.#projects.get(project) ?? take();
    this.#projects.set(project, snapshot);
    return snapshot;
  }
}
