// Compose replaces a container whose settings have changed. This judges what Compose cannot see.

import type { Container } from "../../command/parsers/docker.ts";
import type { Engine } from "../docker/engine.ts";
import { imageIds } from "../docker/images.ts";
import type { ServiceUnit } from "../units.ts";
import { lostConnection, sharesNamespace } from "./connections.ts";
import { hasCurrentFiles, hasPinnedLiveFiles, mountedPaths } from "./delivery.ts";
import { describeEditInPlace } from "./edited-in-place.ts";
import { imageOf } from "./service-file.ts";

export const PINNED_FILES = "recreated with its files mounted";
export const UNLOCKED_IMAGE = "its image is not the lock file's";
export const OUTDATED_IMAGE = "its image has been updated on the engine";

/** Why a container cannot be kept, in a few words. Nothing, if it can. */
export async function reasonToReplace(
  engine: Engine,
  container: Container,
  unit: ServiceUnit,
): Promise<string | undefined> {
  const { State } = container;
  if (State.Status === "dead") return "dead";
  if (hasPinnedLiveFiles(container, unit)) return PINNED_FILES;
  const [project, otherImage] = await Promise.all([
    sharesNamespace(container) ? engine.containersOf(unit.project) : [],
    describeOtherImage(engine, container, unit),
  ]);
  const altered = lostConnection(container, unit, project) ?? describeEditInPlace(container, unit) ?? otherImage;
  if (altered) return altered;
  if (State.Status === "created") return (await mountedPaths(engine, unit)).length > 0 ? "never started" : undefined;
  if (State.Status === "exited" && unit.kind === "service" && (await isOnRemovedNetwork(engine, container))) {
    return "its network has been replaced";
  }
  return (await hasCurrentFiles(engine, container, unit)) ? undefined : "other files";
}

/** With the containerd store, Compose takes two images for the same if they differ only in their attestations. */
async function describeOtherImage(
  engine: Engine,
  { Config, Image }: Container,
  unit: ServiceUnit,
): Promise<string | undefined> {
  const wanted = unit.isLocked ? imageOf(unit) : Config.Image;
  if (((await imageIds(engine, [wanted])).get(wanted) ?? Image) === Image) return undefined;
  return unit.isLocked ? UNLOCKED_IMAGE : OUTDATED_IMAGE;
}

async function isOnRemovedNetwork(engine: Engine, { NetworkSettings }: Container): Promise<boolean> {
  const networks = new Set((await engine.networks()).map(({ Id }) => Id));
  return Object.values(NetworkSettings.Networks ?? {}).some(({ NetworkID }) => NetworkID && !networks.has(NetworkID));
}
