import { randomBytes } from "node:crypto";
import type { ContainerCreateOptions } from "../../../generated/clients/docker.ts";
import { ExitError } from "../../command/errors.ts";
import type { Container } from "../../command/parsers/docker.ts";
import { isHostPath } from "../../core/paths.ts";
import { pollUntil } from "../../core/poll.ts";
import { type Engine, linesOf } from "../docker/engine.ts";
import { withLabel } from "../docker/socket.ts";

/** Where a scratch container has its volume. */
export const SCRATCH_MOUNT = "/homeport-volume";
export const SCRATCH_PREFIX = "homeport-scratch-";
/** Holds the project that a scratch container was made for. */
export const SCRATCH_LABEL = "homeport.scratch";
const BEING_REMOVED = "is already in progress";
const LONGEST_REMOVAL = 60_000;

type Use<T> = (container: Container) => Promise<T>;
type Settings = Pick<ContainerCreateOptions, "image" | "user" | "mount" | "label">;

interface Scratch {
  readonly project: string;
  readonly image: string;
  readonly user?: string;
  readonly mount?: string;
}

/** The value of `--mount`, which is a line of CSV. With no name, the volume is a new anonymous one. */
export function volumeMount(name: string | undefined, path: string, { readOnly = false } = {}): string {
  const field = (key: string, value: string): string => `"${key}=${value.replaceAll('"', '""')}"`;
  const source =
    name && isHostPath(name)
      ? ["type=bind", field("source", name)]
      : ["type=volume", ...(name ? [`source=${name}`] : []), "volume-nocopy"];
  return [...source, field("target", path), ...(readOnly ? ["readonly"] : [])].join(",");
}

/** Each has a name of its own, because a preview takes no lock and may run beside any other command. */
export function newScratchName(): string {
  return SCRATCH_PREFIX + randomBytes(6).toString("hex");
}

/**
 * Makes a container that is never started, to look into. A command that takes the lock clears scratch containers away, also
 * those of a preview. One that has gone seems to hold no files, so the look is then repeated with another.
 */
export async function withScratch<T>(engine: Engine, scratch: Scratch, use: Use<T>): Promise<T> {
  const { project, image, user, mount } = scratch;
  const id = await create(engine, newScratchName(), { image, user, mount, label: { [SCRATCH_LABEL]: project } });
  try {
    const container = await intactContainer(engine, id);
    if (container) {
      const look = use(container);
      await Promise.allSettled([look]);
      if (await intactContainer(engine, id)) return await look;
    }
  } finally {
    await removeScratchContainers(engine, [id]);
  }
  return withScratch(engine, scratch, use);
}

/** Makes a container that is never started, in place of any that has its name. */
export async function createUnstarted(engine: Engine, name: string, settings: Settings): Promise<Container> {
  await removeScratchContainers(engine, [name]);
  const [container] = await engine.containers([await create(engine, name, settings)]);
  return container as Container;
}

async function create(engine: Engine, name: string, settings: Settings): Promise<string> {
  const unstarted = { ...settings, name, network: "none", pull: "never", entrypoint: "never-started" } as const;
  return (await engine.run(engine.docker.container.create(unstarted))).stdout.trim();
}

async function intactContainer(engine: Engine, id: string): Promise<Container | undefined> {
  return (await engine.containers([id])).find(({ State }) => State.Status !== "removing" && State.Status !== "dead");
}

/** Ends and removes those that a killed command left. */
export async function removeScratchOf(engine: Engine, project: string): Promise<void> {
  const label = `${SCRATCH_LABEL}=${project}`;
  const ids =
    (await engine.socket.ask<Pick<Container, "Id">[]>(`/containers/json?all=1&${withLabel(label)}`))?.map(
      ({ Id }) => Id,
    ) ?? linesOf(await engine.run(engine.docker.container.ls({ all: true, quiet: true, filter: `label=${label}` })));
  await removeScratchContainers(engine, ids);
}

export async function removeScratchContainers(engine: Engine, containers: readonly string[]): Promise<void> {
  if (containers.length === 0) return;
  const remove = engine.docker.container.rm({ containers, force: true, volumes: true });
  const deadline = Date.now() + LONGEST_REMOVAL;
  // Another command may be removing the same one, whose volumes are only free once it has gone.
  const haveGone = async (): Promise<boolean> => {
    try {
      await engine.runOnExisting(remove);
      return true;
    } catch (error) {
      if (error instanceof ExitError && error.stderr.includes(BEING_REMOVED) && Date.now() < deadline) return false;
      throw error;
    }
  };
  await pollUntil(haveGone, { interval: 100 });
}
