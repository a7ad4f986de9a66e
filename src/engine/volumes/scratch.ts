import { randomBytes } from "node:crypto";
import type { ExitError } from "../../command/errors.ts";
import type { Container } from "../../command/parsers/docker.ts";
import { HOUR } from "../../core/duration.ts";
import { pollUntil } from "../../core/poll.ts";
import type { ContainerSettings } from "../docker/api.ts";
import type { Engine } from "../docker/engine.ts";
import { isRefusal, refusalOf } from "../docker/errors.ts";
import { declaredVolumes } from "../docker/images.ts";

/** Where a scratch container has its volume. */
export const SCRATCH_MOUNT = "/homeport-volume";
export const SCRATCH_PREFIX = "homeport-scratch-";
/** Holds the project that a scratch container was made for. */
export const SCRATCH_LABEL = "homeport.scratch";
/** The command of a container that is only made to be looked into, or to hold a volume. */
export const NEVER_STARTED = ["never-started"];
const LONGEST_REMOVAL = 60_000;
/** By a command that takes no lock. */
const LONGEST_USE = 12 * HOUR;

type Use<T> = (container: Container) => Promise<T>;
type Settings = Pick<ContainerSettings, "image" | "user" | "mounts" | "labels">;

interface Scratch extends Omit<Settings, "labels"> {
  readonly project: string;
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
  const { project, ...settings } = scratch;
  const id = await create(engine, newScratchName(), { ...settings, labels: { [SCRATCH_LABEL]: project } });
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
  // A tmpfs keeps Docker from making a volume that the image declares, which under a link would block every copy.
  const declared = (await engine.isPodman()) ? [] : await declaredVolumes(engine, settings.image);
  const tmpfs = declared.filter((path) => /^\/[^:]+$/.test(path));
  return engine.docker.createContainer({ ...settings, name, tmpfs, command: NEVER_STARTED });
}

async function intactContainer(engine: Engine, id: string): Promise<Container | undefined> {
  return (await engine.containers([id])).find(({ State }) => State.Status !== "removing" && State.Status !== "dead");
}

/** Ends and removes those that a killed command left. */
export async function removeScratchOf(engine: Engine, project: string): Promise<void> {
  const left = await engine.docker.listContainers({ label: `${SCRATCH_LABEL}=${project}` });
  await removeScratchContainers(
    engine,
    left.map(({ id }) => id),
  );
}

/** Removes those that no command can still be using. The engine may have refused that when their work ended, and one may hold secrets. */
export async function removeOldScratch(engine: Engine, project: string): Promise<void> {
  const left = await engine.docker.listContainers({ label: `${SCRATCH_LABEL}=${project}` });
  if (left.length === 0) return;
  const [containers, now] = await Promise.all([engine.containers(left.map(({ id }) => id)), engine.now()]);
  const old = containers.filter(({ Created }) => Math.abs(now - Date.parse(Created)) > LONGEST_USE);
  await removeScratchContainers(
    engine,
    old.map(({ Id }) => Id),
  );
}

export async function removeScratchContainers(engine: Engine, containers: readonly string[]): Promise<void> {
  if (containers.length === 0) return;
  let refused: ExitError | undefined;
  // Another command may be removing the same one, whose volumes are only free once it has gone.
  const isSettled = async (): Promise<boolean> => {
    refused = await refusalOf(engine.docker.removeContainers(containers, { force: true, volumes: true }));
    return !isRefusal(refused, "being-removed");
  };
  await pollUntil(isSettled, { interval: 100, timeout: LONGEST_REMOVAL });
  if (refused) throw refused;
}
