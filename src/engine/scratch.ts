import type { Container } from "../command/parsers/docker.ts";
import type { Engine } from "./engine.ts";

/** Where a scratch container has its volume. */
export const SCRATCH_MOUNT = "/homeport-volume";
export const SCRATCH_PREFIX = "homeport-scratch-";

type Use<T> = (container: Container) => Promise<T>;

interface Scratch {
  readonly image: string;
  readonly user?: string;
}

/** Gives access to a volume's files. Any image will do. */
export function withVolume<T>(
  engine: Engine,
  { volume, ...scratch }: Scratch & { readonly volume: string },
  use: Use<T>,
): Promise<T> {
  const mount = `type=volume,source=${volume},target=${SCRATCH_MOUNT},volume-nocopy`;
  return withScratch(engine, volume, { ...scratch, mount }, use);
}

/** Makes a container that is never started, to look into. */
export async function withScratch<T>(
  engine: Engine,
  label: string,
  { image, user, mount }: Scratch & { readonly mount?: string },
  use: Use<T>,
): Promise<T> {
  const name = SCRATCH_PREFIX + label;
  const remove = (): Promise<unknown> =>
    engine.runOnExisting(engine.docker.container.rm({ containers: name, volumes: true }));
  // One that an interrupted run left behind would be in the way.
  await remove();
  const create = engine.docker.container.create({
    image,
    name,
    user,
    mount,
    network: "none",
    pull: "never",
    entrypoint: "never-started",
  });
  const { stdout } = await engine.run(create);
  try {
    const [container] = await engine.containers([stdout.trim()]);
    return await use(container as Container);
  } finally {
    await remove();
  }
}
