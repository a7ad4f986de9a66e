// What must hold before any data is replaced.

import pLimit from "p-limit";
import { candidatesOf, covers } from "../../backup/candidates.ts";
import type { StackVolume } from "../../backup/stack-volume.ts";
import { isBindMount } from "../../backup/stack-volume.ts";
import { groupBy, once } from "../../core/data.ts";
import { formatBytes } from "../../core/names.ts";
import { HomeportError, type Problem } from "../../core/problem.ts";
import { allOrFirstFailure } from "../../core/promises.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import { assertUsersAreStopped } from "../../engine/sharing/checks.ts";
import { inspectHostPaths } from "../../engine/volumes/host-paths.ts";
import type { VolumeTools } from "../../engine/volumes/tools.ts";
import { interruptibly, type PlanContext, type StackContext } from "../context/context.ts";
import { scopeOf } from "./setup.ts";
import { type PlacedVolume, type Writer, writersOf } from "./writers.ts";

/** For what the file system and a database need beyond the bytes themselves. */
const MARGIN = 1.1;
const MEASUREMENTS_AT_ONCE = 4;

export interface Incoming {
  readonly volume: StackVolume;
  /** The bytes that it will get. */
  readonly size: number;
}

/**
 * Today's data is copied before the new goes in, and an undo copies it back while the copy is still there. So each disk needs
 * room for the larger of the two.
 */
export async function assertRoom(
  { orchestrator, reporter }: StackContext,
  tools: VolumeTools,
  incoming: readonly Incoming[],
): Promise<void> {
  const limit = pLimit(MEASUREMENTS_AT_ONCE);
  const forCopies = once(() => orchestrator.storage.usage(tools, { name: "homeport-none" }));
  const measure = async ({ volume, size }: Incoming, stop: AbortSignal) => {
    stop.throwIfAborted();
    const own = { ...(await orchestrator.storage.usage(tools, volume, volume.placement)), key: volume.key, size };
    const beside = isBindMount(volume) ? await forCopies() : own;
    if (beside.disk === own.disk) return [own];
    // The copy of a bind mount is a volume, which may be on another disk.
    return [
      { ...own, used: 0, size: Math.max(0, size - own.used) },
      { ...beside, key: own.key, used: own.used, size: 0 },
    ];
  };
  // A signal must not leave the containers that measure behind.
  const measured = await interruptibly({ orchestrator, reporter }, (stop) =>
    allOrFirstFailure(incoming.map((one) => limit(measure, one, stop))).finally(() => stop.throwIfAborted()),
  );
  for (const [disk, volumes] of groupBy(measured.flat(), (one) => one.disk)) {
    const sum = (field: "used" | "size"): number => volumes.reduce((total, one) => total + one[field], 0);
    const needed = Math.max(sum("used"), sum("size")) * MARGIN;
    const free = Math.min(...volumes.map((one) => one.free));
    if (needed <= free) continue;
    throw new HomeportError({
      message: `there is no room to replace ${volumes.map(({ key }) => key).join(", ")} and keep today's data: that needs ${formatBytes(needed)}, and ${disk} has ${formatBytes(free)} free`,
      hint: "Nothing was changed. Free some space on the engine's host. `homeport status` lists old copies that you could remove.",
    });
  }
}

/**
 * Only the stack's own containers are ever stopped, so another that can write to the data is refused. Returns the stack's own
 * writers. With no `tools`, links are not followed.
 */
export async function assertNoOtherWriters(
  orchestrator: Orchestrator,
  project: string,
  volumes: readonly PlacedVolume[],
  tools?: VolumeTools,
): Promise<Writer[]> {
  const servers = volumes.flatMap(({ backup, service }) => (backup && service) || []);
  await assertUsersAreStopped(orchestrator, project, servers);
  const { own, others } = await writersByOwner(orchestrator, project, volumes, tools);
  if (others.length === 0) return own;
  const byContainer = groupBy(others, ({ container }) => container.Id);
  throw new HomeportError([...byContainer.values()].map(([first]) => describeWriter(first as Writer)));
}

/** Those of some volumes that a container from outside the stack can write to: wholly, in part, or through a folder above. */
export async function withOtherWriters<Volume extends PlacedVolume>(
  orchestrator: Orchestrator,
  project: string,
  volumes: readonly Volume[],
  tools: VolumeTools | undefined,
): Promise<Volume[]> {
  const { others } = await writersByOwner(orchestrator, project, volumes, tools);
  return volumes.filter((volume) => others.some((writer) => writer.volume === volume));
}

async function writersByOwner(
  { engine }: Orchestrator,
  project: string,
  volumes: readonly PlacedVolume[],
  tools: VolumeTools | undefined,
): Promise<{ readonly own: Writer[]; readonly others: Writer[] }> {
  const [writers, containers] = await Promise.all([writersOf(engine, volumes, tools), engine.containersOf(project)]);
  const own = writers.filter(({ container }) => containers.some(({ Id }) => Id === container.Id));
  return { own, others: writers.filter((writer) => !own.includes(writer)) };
}

function describeWriter({ container, volume, through }: Writer): Problem {
  const name = container.Name.slice(1);
  const way = through === undefined || through === volume.name ? "" : ` through its mount of ${through}`;
  return {
    message: `the container ${name} writes to ${volume.name}${way}, and is not part of this stack`,
    hint: `Stop it first: docker stop ${name}`,
  };
}

/** Docker makes an empty folder for a bind mount that is neither on the host nor among those that are restored. */
export async function warnOfEmptyMounts(
  context: PlanContext,
  restored: readonly StackVolume[],
  tools: VolumeTools,
): Promise<void> {
  const { plan, orchestrator, reporter } = context;
  const others = candidatesOf(scopeOf(context), []).filter(
    (one) =>
      isBindMount(one) &&
      one.omission !== "system" &&
      one.mounts.some(({ service }) => Object.hasOwn(plan.services, service)) &&
      !restored.some((volume) => isBindMount(volume) && covers(volume, one.name)),
  );
  const found = await inspectHostPaths(
    orchestrator.engine,
    tools,
    others.map(({ name }) => ({ path: name })),
  );
  for (const { key, name } of plan.swarm ? [] : others.filter((one) => !found.has(one.name))) {
    reporter.warn(
      `${key} will be empty: ${name} does not exist, and this backup does not have it. Docker makes a folder there, so if it is a file, put it back first`,
    );
  }
}
