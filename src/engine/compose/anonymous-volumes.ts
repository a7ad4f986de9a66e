// An anonymous volume belongs to a service only through its container. Compose hands it on when it replaces that container.
// A record on the engine keeps the link too, for when the container is removed, by homeport or by hand.

import { posix } from "node:path";
import type { Container } from "../../command/parsers/docker.ts";
import { compareText, groupBy, unique } from "../../core/data.ts";
import { mountOver, mountsOf } from "../../documents/compose/mounts.ts";
import { replicasOf } from "../../stack/plan/rollout.ts";
import { batched } from "../docker/batch.ts";
import { type Engine, isAnonymous } from "../docker/engine.ts";
import { declaredVolumes } from "../docker/images.ts";
import { COMPOSE, labelOf, serviceOf } from "../docker/labels.ts";
import type { EngineRecord } from "../locking/records.ts";
import { ofKind, type Records } from "../locking/records.ts";
import type { ServiceUnit } from "../units.ts";
import { NEVER_STARTED } from "../volumes/scratch.ts";
import type { AnonymousVolume } from "../volumes/storage.ts";
import { isSameMount } from "../volumes/storage.ts";
import { imageOf } from "./service-file.ts";

const PLACEHOLDER = "placeholder";

export function hasAnonymousVolume(container: Container): boolean {
  return anonymousVolumesOf(container).length > 0;
}

/** Where a service's next container will have an anonymous volume. An image can declare one that the stack never mentions. */
export async function anonymousPathsOf(engine: Engine, unit: ServiceUnit): Promise<string[]> {
  const { spec } = unit;
  const declared = await declaredVolumes(engine, imageOf(unit));
  return [
    ...declared.filter((path) => mountOver(spec, path)?.target?.replace(/\/$/, "") !== path),
    ...mountsOf(spec).flatMap(({ type, source, target = "" }) =>
      type === "volume" && !source ? posix.resolve(target) : [],
    ),
  ];
}

function anonymousVolumesOf(container: Container): AnonymousVolume[] {
  const service = serviceOf(container);
  const replica = Number(labelOf(container, COMPOSE.replica) ?? 1);
  return container.Mounts.flatMap(({ Name: name = "", Destination: path }) =>
    isAnonymous(name) ? { name, service, replica, path } : [],
  );
}

export class AnonymousVolumes {
  /** Services that start together share one listing. */
  readonly #recordsOf = batched(async (projects: string[]) => {
    const look = async (project: string) =>
      [project, ofKind<AnonymousVolume>(await this.records.list(project), "detached")] as const;
    return new Map(await Promise.all(unique(projects).map(look)));
  });

  constructor(
    private readonly engine: Engine,
    private readonly records: Records,
  ) {}

  /** Each once, under the oldest container that has it, since `volumes_from` lends it to others. */
  async all(project: string): Promise<AnonymousVolume[]> {
    const [containers, known] = await Promise.all([this.engine.containersOf(project), this.#remembered(project)]);
    const attached = containers.toSorted((a, b) => compareText(a.Created, b.Created)).flatMap(anonymousVolumesOf);
    const detached = known.filter((one) => !attached.some((other) => isSameMount(one, other)));
    const all = [...attached, ...detached.map((one) => ({ ...one, isDetached: true }))];
    return all.filter(({ name }, index) => all.findIndex((other) => other.name === name) === index);
  }

  /** Removes stopped containers. Their services' next containers get their anonymous volumes. */
  async removeContainers(project: string, containers: readonly Container[]): Promise<void> {
    for (const volume of containers.flatMap(anonymousVolumesOf)) await this.remember(project, volume);
    await this.engine.docker.removeContainers(containers.map(({ Id }) => Id));
  }

  async remember(project: string, volume: AnonymousVolume): Promise<void> {
    const known = (await this.#recordsOf(project)).get(project) ?? [];
    const ofMount = known.filter(({ data }) => isSameMount(data, volume));
    if (!ofMount.some(({ data }) => data.name === volume.name)) await this.records.add(project, "detached", volume);
    await this.records.remove(ofMount.filter(({ data }) => data.name !== volume.name).map(({ name }) => name));
  }

  async forget(project: string, isOutdated: (record: EngineRecord<AnonymousVolume>) => boolean): Promise<void> {
    const records = (await this.#recordsOf(project)).get(project) ?? [];
    await this.records.remove(records.filter(isOutdated).map(({ name }) => name));
  }

  /** Those from `before` count too, since Compose drops one that is no longer asked for, and a rollback asks for it again. */
  async rememberAll(project: string, before: readonly Container[], after: readonly Container[]): Promise<void> {
    const attached = after.flatMap(anonymousVolumesOf);
    const dropped = before
      // Its volumes are remembered already, except for the empty ones that it got for its image's other paths.
      .filter((container) => labelOf(container, COMPOSE.configHash) !== PLACEHOLDER)
      .flatMap(anonymousVolumesOf)
      .filter((one) => !attached.some((now) => isSameMount(one, now)));
    await Promise.all([...dropped, ...attached].map((volume) => this.remember(project, volume)));
  }

  /** Whether a service asks for a remembered volume that its containers, if it has any, have nothing in place of. */
  async areWaitingFor(unit: ServiceUnit, containers: readonly Container[]): Promise<boolean> {
    const { project, name, kind, spec } = unit;
    const attached = containers.flatMap(anonymousVolumesOf);
    const replicas = replicasOf(spec);
    const waiting = (kind === "service" ? await this.#remembered(project) : []).filter(
      (one) => one.service === name && one.replica <= replicas && !attached.some((other) => isSameMount(one, other)),
    );
    if (waiting.length === 0) return false;
    const paths = await anonymousPathsOf(this.engine, unit);
    return waiting.some(({ path }) => paths.includes(path));
  }

  /** In place of a service's stopped containers, makes ones that have nothing but its volumes, for Compose to replace. */
  async reattach(unit: ServiceUnit, containers: readonly Container[]): Promise<void> {
    const { project, name: service } = unit;
    await this.removeContainers(project, containers);
    const own = (await this.#remembered(project)).filter((volume) => volume.service === service);
    for (const [replica, volumes] of groupBy(own, (volume) => String(volume.replica))) {
      await this.engine.docker.createContainer({
        image: imageOf(unit),
        labels: {
          [COMPOSE.project]: project,
          [COMPOSE.service]: service,
          [COMPOSE.replica]: replica,
          [COMPOSE.oneOff]: "False",
          [COMPOSE.configHash]: PLACEHOLDER,
        },
        mounts: volumes.map(({ name, path }) => ({ source: name, target: path })),
        command: NEVER_STARTED,
      });
    }
  }

  async #remembered(project: string): Promise<AnonymousVolume[]> {
    const remembered = ((await this.#recordsOf(project)).get(project) ?? []).map(({ data }) => data);
    const existing = await this.engine.volumesNamed(remembered.map(({ name }) => name));
    return remembered.filter(({ name }) => existing.some(({ Name }) => Name === name));
  }
}
