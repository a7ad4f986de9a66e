// What must outlive `docker system prune --all --volumes` and `docker volume prune --all`. They spare two things: a volume that
// has an option, and whatever a running container uses. A volume of ours gets the option. All else is held by a container.

import { randomBytes } from "node:crypto";
import { unique } from "../../core/data.ts";
import { isHostPath } from "../../core/paths.ts";
import { allOrFirstFailure } from "../../core/promises.ts";
import type { Labels, Mount } from "../docker/api.ts";
import type { Engine, Volume } from "../docker/engine.ts";
import { refusalOf } from "../docker/errors.ts";
import { ensureImage, imageIds } from "../docker/images.ts";
import { WAIT_FOREVER } from "./helper.ts";
import { removeScratchContainers } from "./scratch.ts";

/** A quota of 0 is none, so this is an ordinary volume in all other ways, on any file system. */
const LASTING = { size: "0" };
const HOLD_PREFIX = "homeport-hold-";
/** Its value is the project that a container holds things for. */
const HOLD_LABEL = "homeport.hold";

/** It does no harm to one that exists. Podman prunes volumes whatever their options are, so there it gets none. */
export async function createLastingVolume(engine: Engine, name: string, labels?: Labels): Promise<void> {
  await engine.docker.createVolume(name, { labels, options: (await engine.isPodman()) ? undefined : LASTING });
}

/** Whether Docker prunes it once no container uses it. */
export function isPrunable({ Driver, Options }: Pick<Volume, "Driver" | "Options">): boolean {
  return Driver === "local" && Object.keys(Options ?? {}).length === 0;
}

/** Those that the engine does not have are passed over. */
export interface Held {
  readonly volumes: readonly string[];
  /** By name or id. Of two for one image, the first counts, since only a name that is in use is sure to stay. */
  readonly images?: readonly string[];
}

/** Starts containers that do nothing but use some volumes and images, also after a reboot. `image` is one that has `sleep`. */
export async function hold(
  engine: Engine,
  project: string,
  image: string,
  { volumes, images = [] }: Held,
): Promise<void> {
  const start = (from: string, mounts?: Mount[]): Promise<void> =>
    engine.docker.createAndStartContainer({
      name: HOLD_PREFIX + randomBytes(6).toString("hex"),
      labels: { [HOLD_LABEL]: project },
      image: from,
      command: WAIT_FOREVER,
      restart: "unless-stopped",
      mounts,
    });
  const found = await engine.volumesNamed(unique(volumes).filter((name) => !isHostPath(name)));
  const mounts = found
    .filter(isPrunable)
    .map(({ Name }) => ({ source: Name, target: `/held/${Name}`, readOnly: true }));
  if (mounts.length === 0 && images.length === 0) return;
  await ensureImage(engine, image);
  const ids = await imageIds(engine, unique([image, ...images]));
  const firstNameOf = (id: string): string => [image, ...images].find((name) => ids.get(name) === id) as string;
  const others = unique([...ids.values()])
    .map(firstNameOf)
    .filter((name) => name !== image);
  // One that has no `sleep` cannot be held. Unlike data, it can be pulled again.
  await allOrFirstFailure([start(image, mounts), ...others.map((name) => refusalOf(start(name)).then(() => {}))]);
}

/** Lets go of all that is held for a project. */
export async function release(engine: Engine, project: string): Promise<void> {
  const holders = await engine.docker.listContainers({ label: `${HOLD_LABEL}=${project}` });
  await removeScratchContainers(
    engine,
    holders.map(({ id }) => id),
  );
}

export function isHolder(container: string): boolean {
  return container.startsWith(HOLD_PREFIX);
}
