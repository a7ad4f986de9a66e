// What a project's containers really write to, and how they are doing. A stack's file may be ahead of that, or behind it.

import type { Container } from "../command/parsers/docker.ts";
import { SECOND } from "../core/duration.ts";
import type { Problem } from "../core/problem.ts";
import { stagingVolume } from "../engine/compose/delivery.ts";
import type { Engine } from "../engine/docker/engine.ts";
import { serviceOf } from "../engine/docker/labels.ts";
import { BRIEF } from "../engine/docker/limits.ts";
import { withoutDesktopPrefix } from "../engine/volumes/real-paths.ts";
import type { Plan } from "../stack/plan/plan.ts";
import type { Copy } from "./doubts.ts";
import { type StackVolume, sharedDatabases } from "./stack-volume.ts";
import { isSystemPath } from "./system-paths.ts";

/** As `docker stop` leaves a container: it has ended by itself, on SIGTERM, or on SIGKILL. */
const STOPPED = [0, 143, 137];
/** One that restarts in a loop is running for a moment each time. */
const SETTLED_AFTER = 30 * SECOND;

export interface RunningData {
  /** As `service:path`, or a database's key. */
  readonly key: string;
  /** A volume's name, a path on the engine's host, or a database's key. */
  readonly name: string;
}

export async function runningData(engine: Engine, plan: Plan): Promise<RunningData[]> {
  const { project, services, backups, swarm } = plan;
  const containers = (swarm ? [] : await engine.containersOf(project)).filter((container) => {
    const service = serviceOf(container);
    return isUp(container) && service !== backups?.service && services[service]?.kind !== "job";
  });
  const running = containers.map(serviceOf);
  const databases = sharedDatabases(plan).filter(({ users = [] }) => users.some((user) => running.includes(user)));
  const all = [...containers.flatMap((container) => dataOf(project, container)), ...databases];
  return all.filter((one) => one === all.find(({ name }) => name === one.name)).map(({ key, name }) => ({ key, name }));
}

function isUp({ State }: Container): boolean {
  return ["running", "paused", "restarting"].includes(State.Status);
}

function dataOf(project: string, container: Container): RunningData[] {
  const service = serviceOf(container);
  const delivered = stagingVolume({ project, name: service });
  return container.Mounts.flatMap(({ Type, Name = "", Source, Destination, RW }) => {
    const name = Type === "bind" ? withoutDesktopPrefix(Source) : Name;
    const isData = RW && name !== "" && !name.includes(delivered) && !(Type === "bind" && isSystemPath(name));
    return isData ? { key: `${service}:${Destination}`, name } : [];
  });
}

export function describeUnknown(unknown: readonly RunningData[]): Problem {
  return {
    message: `the backup lacks ${unknown.map(({ key }) => key).join(", ")}, which is in use and is not in the stack as the backup knows it`,
    hint: "The schedule learns of the stack from a deploy that succeeds. Run `homeport up` from the newest checkout, and then `homeport backup`.",
  };
}

/** Returns how a service is doing, by its name. */
export async function serviceStates(
  engine: Engine,
  project: string,
): Promise<(service: string | undefined) => Copy["serviceState"]> {
  const [containers, now] = await Promise.all([engine.containersOf(project), engine.now()]);
  const hasCrashed = ({ State, RestartCount }: Container): boolean => {
    if (State.Status === "exited") return State.OOMKilled || !STOPPED.includes(State.ExitCode);
    const age = now - Date.parse(State.StartedAt);
    return ["restarting", "dead"].includes(State.Status) || (RestartCount > 0 && Math.abs(age) < SETTLED_AFTER);
  };
  return (service) => {
    const own = containers.filter((container) => serviceOf(container) === service);
    if (own.some((container) => isUp(container) && !hasCrashed(container))) return "running";
    return own.some(hasCrashed) ? "crashed" : "stopped";
  };
}

/**
 * The names of those of the host's folders in whose place a running container has another. A container keeps the folder that it
 * started with, also when a disk is mounted there later. One that has no `stat` cannot tell.
 */
export async function detachedFolders(
  engine: Engine,
  project: string,
  volumes: readonly StackVolume[],
): Promise<string[]> {
  const folders = volumes.filter(({ inode, shape, isReadOnly }) => inode && !shape?.isFile && !isReadOnly);
  const containers = folders.length > 0 ? await engine.containersOf(project) : [];
  const detached: string[] = [];
  for (const { Id, Mounts } of containers.filter(({ State }) => State.Status === "running")) {
    const seen = Mounts.flatMap(({ Source, Destination, RW }) => {
      const folder = RW && folders.find(({ name }) => name === withoutDesktopPrefix(Source));
      return folder ? { ...folder, Destination } : [];
    });
    if (seen.length === 0) continue;
    const command = ["stat", "-L", "-c", "%i", ...seen.map(({ Destination }) => Destination)];
    const { exitCode, output } = await engine.docker.check(Id, command, BRIEF);
    const inodes = exitCode === 0 ? output.trim().split("\n") : [];
    detached.push(...seen.flatMap(({ name, inode }, index) => ((inodes[index] ?? inode) === inode ? [] : name)));
  }
  return detached;
}
