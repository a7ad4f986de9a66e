import type { Container } from "../command/parsers/docker.ts";
import type { Engine } from "./engine.ts";

/** Where a scratch container has its volume. */
export const SCRATCH_MOUNT = "/homeport-volume";
export const SCRATCH_PREFIX = "homeport-scratch-";

/** Gives access to a volume's files through a container that is never started, so any image will do. */
export async function withVolume<T>(
  engine: Engine,
  { volume, image, user }: { readonly volume: string; readonly image: string; readonly user?: string },
  use: (container: Container) => Promise<T>,
): Promise<T> {
  const name = SCRATCH_PREFIX + volume;
  const remove = (): Promise<unknown> =>
    engine.runOnExisting(engine.docker.container.rm({ containers: name, volumes: true }));
  // One that an interrupted run left behind would be in the way.
  await remove();
  const mount = `type=volume,source=${volume},target=${SCRATCH_MOUNT},volume-nocopy`;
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
