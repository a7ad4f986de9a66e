import { randomBytes } from "node:crypto";
import type { ContainerCreateOptions } from "../../../generated/clients/docker.ts";
import type { Container } from "../../command/parsers/docker.ts";
import { isHostPath } from "../../core/paths.ts";
import { type Engine, linesOf } from "../docker/engine.ts";
import { withLabel } from "../docker/socket.ts";

/** Where a scratch container has its volume. */
export const SCRATCH_MOUNT = "/homeport-volume";
export const SCRATCH_PREFIX = "homeport-scratch-";
/** Holds the project that a scratch container was made for. */
export const SCRATCH_LABEL = "homeport.scratch";

type Use<T> = (container: Container) => Promise<T>;

interface Scratch {
  readonly project: string;
  readonly image: string;
  readonly user?: string;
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

/** Makes a container that is never started, to look into. */
export async function withScratch<T>(
  engine: Engine,
  { project, image, user, mount }: Scratch & { readonly mount?: string },
  use: Use<T>,
): Promise<T> {
  const name = newScratchName();
  const container = await createUnstarted(engine, name, { image, user, mount, label: { [SCRATCH_LABEL]: project } });
  try {
    return await use(container);
  } finally {
    await removeScratchContainers(engine, [name]);
  }
}

/** Makes a container that is never started, in place of any that has its name. */
export async function createUnstarted(
  engine: Engine,
  name: string,
  options: Pick<ContainerCreateOptions, "image" | "user" | "mount" | "label">,
): Promise<Container> {
  await removeScratchContainers(engine, [name]);
  const unstarted = { ...options, name, network: "none", pull: "never", entrypoint: "never-started" } as const;
  const { stdout } = await engine.run(engine.docker.container.create(unstarted));
  const [container] = await engine.containers([stdout.trim()]);
  return container as Container;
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
  await engine.runOnExisting(engine.docker.container.rm({ containers, force: true, volumes: true }));
}
