// The steps that are taken on a service as a whole, by a deploy or by an operation.

import type { Container } from "../../command/parsers/docker.ts";
import { HomeportError } from "../../core/problem.ts";
import { allOrFirstFailure } from "../../core/promises.ts";
import type { Engine } from "../docker/engine.ts";
import { refusalOf } from "../docker/errors.ts";
import { COMPOSE, labelOf } from "../docker/labels.ts";
import { gate } from "../health/gate.ts";
import { healthCheckOf } from "../health/probe.ts";
import type { ServiceName, ServiceUnit } from "../units.ts";
import type { ComposeContext } from "./context.ts";
import type { TrackedDeploy } from "./current-run.ts";
import { removeStagedFiles } from "./delivery.ts";
import { runPreStop } from "./hooks.ts";
import { inputFor } from "./service-file.ts";
import { startContainers } from "./start.ts";

const LONGEST_TAG = 128;
/** Compose makes a new container under the old one's id and name, then removes the old one, and then renames the new one. */
const INTERIM_NAME = /^\/[0-9a-f]{12}_(.+)/;

/**
 * A service's containers, without what Compose cannot carry on from. One that is paused runs again. A replacement that was cut short
 * is taken back, or finished if the old container is gone.
 */
export async function settledContainers(engine: Engine, project: string, name: string): Promise<Container[]> {
  const containers = await engine.containersOf(project, name);
  const paused = containers.filter(({ State }) => State.Status === "paused").map(({ Id }) => Id);
  const interim = containers.flatMap((container) => {
    const [, finalName] = INTERIM_NAME.exec(container.Name) ?? [];
    const isInterim = container.State.Status === "created" && labelOf(container, COMPOSE.replaces);
    return finalName && isInterim ? { id: container.Id, finalName } : [];
  });
  if (paused.length + interim.length === 0) return containers;
  await engine.docker.unpauseContainers(paused);
  for (const { id, finalName } of interim) {
    if (containers.some(({ Name }) => Name === `/${finalName}`)) await engine.docker.removeContainers([id]);
    else await engine.docker.renameContainer(id, finalName);
  }
  return engine.containersOf(project, name);
}

/** It does nothing for an image that is not built. */
export async function buildImage({ engine }: ComposeContext, unit: ServiceUnit, signal?: AbortSignal): Promise<void> {
  if (!unit.spec.build) return;
  // The containerd store drops an image that loses its last name to a build, and a rollback needs it.
  const [running] = await engine.containersOf(unit.project, unit.name);
  const previousName = `homeport-previous:${`${unit.project}.${unit.name}`.slice(-LONGEST_TAG)}`;
  if (running) await refusalOf(engine.docker.tagImage(running.Image, previousName));
  await engine.compose.build(inputFor([{ unit, staged: {} }]), unit.name, signal);
}

/** Returns its containers. With its unit, its `pre_stop` commands run first. */
export async function stopService(
  { engine }: ComposeContext,
  project: string,
  name: string,
  unit?: ServiceUnit,
): Promise<Container[]> {
  const containers = await engine.containersOf(project, name);
  if (unit) await Promise.all(containers.map((container) => runPreStop(engine, container, unit)));
  await engine.docker.stopContainers(containers);
  return containers;
}

/** Starts the containers that a service has, as they are, and returns once they have passed the gate. */
export async function startService(
  context: ComposeContext,
  project: string,
  name: string,
  deadline?: number,
): Promise<void> {
  const { engine, run } = context;
  const subject = { project, name, kind: "service", deadline } as const;
  const tracked = run.begin(subject);
  try {
    const down = (await settledContainers(engine, project, name)).filter(({ State }) => State.Status !== "running");
    await startContainers(engine, name, down);
    tracked.hasStartedContainer ||= down.length > 0;
    const containers = await engine.containersOf(project, name);
    if (containers.length === 0) throw new HomeportError({ message: `${name} has no container to start` });
    await passGate(context, tracked, subject, containers);
  } finally {
    tracked.isUnderWay = false;
  }
}

/** Volumes stay, anonymous ones too, except a job's. */
export async function removeService(context: ComposeContext, service: ServiceName, unit?: ServiceUnit): Promise<void> {
  const { engine, anonymousVolumes } = context;
  const { project, name, kind } = service;
  const containers = await stopService(context, project, name, unit);
  const ids = containers.map(({ Id }) => Id);
  if (kind === "service") await anonymousVolumes.removeContainers(project, containers);
  else await engine.docker.removeContainers(ids, { volumes: true });
  if (!unit || Object.keys(unit.files).length > 0) await removeStagedFiles(engine, { project, name });
}

export async function passGate(
  { engine, run }: ComposeContext,
  tracked: TrackedDeploy,
  subject: Pick<ServiceUnit, "project" | "name" | "kind" | "deadline" | "listens">,
  containers: readonly Container[],
  signal?: AbortSignal,
): Promise<void> {
  const options = { signal, isAnotherStarting: () => run.isAnotherStarting(subject) };
  tracked.isAtGate = true;
  await allOrFirstFailure(containers.map((container) => gate(engine, subject, container, options)));
  const isUnchecked = subject.kind === "service" && containers.some((container) => !healthCheckOf(container));
  tracked.isUnproven = isUnchecked && tracked.hasStartedContainer;
}
