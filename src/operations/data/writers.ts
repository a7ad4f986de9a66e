// Which containers would go on writing while some data is replaced. A backup pauses fewer: see `runningWriters`.

import { covers } from "../../backup/candidates.ts";
import { isBindMount, type StackVolume } from "../../backup/stack-volume.ts";
import type { Container } from "../../command/parsers/docker.ts";
import { unique } from "../../core/data.ts";
import { isInside } from "../../core/paths.ts";
import type { Engine, Volume } from "../../engine/docker/engine.ts";
import { realPaths, withoutDesktopPrefix } from "../../engine/volumes/real-paths.ts";
import { SCRATCH_PREFIX } from "../../engine/volumes/scratch.ts";
import type { VolumeTools } from "../../engine/volumes/tools.ts";

/** One that is paused or between two starts writes again by itself. */
const LIVE = ["running", "paused", "restarting"];

export interface PlacedVolume extends StackVolume {
  /** For a volume that the plan keeps in a folder of the host's. The engine tells that only of one that exists. */
  readonly folder?: string;
}

export interface Writer {
  readonly container: Container;
  readonly volume: PlacedVolume;
  /** The path of the host's that it mounts. Absent if it mounts the volume by its name. */
  readonly through?: string;
}

/**
 * The containers that can write to one of these, to a part of one, or to a folder above one, whoever's they are. With no `tools`,
 * links are not followed.
 */
export async function writersOf(
  engine: Engine,
  volumes: readonly PlacedVolume[],
  tools: VolumeTools | undefined,
): Promise<Writer[]> {
  const mounts = await writableMounts(engine);
  const names = [...mounts.flatMap(({ Name }) => Name || []), ...volumes.flatMap(nameOnEngine)];
  const known = names.length > 0 ? await engine.volumesNamed(unique(names)) : [];
  const boundBy = (name: string | undefined): string | undefined =>
    boundFolder(known.find(({ Name }) => Name === name));
  const sources = mounts.map(({ container, Type, Name, Source }) => ({
    container,
    name: Name,
    path: Type === "bind" ? withoutDesktopPrefix(Source) : boundBy(Name),
  }));
  const folderOf = (volume: PlacedVolume): string | undefined =>
    isBindMount(volume) ? volume.name : (volume.folder ?? boundBy(volume.name));

  const folders = volumes.flatMap((volume) => folderOf(volume) ?? []);
  const paths = [...folders, ...sources.flatMap(({ path }) => path ?? [])];
  const links = tools && folders.length > 0 ? await realPaths(engine, tools, paths) : undefined;
  const real = (path: string): string => links?.get(path) ?? path;
  const reaches = (path: string, volume: PlacedVolume): boolean => {
    const folder = folderOf(volume);
    if (folder === undefined) return false;
    return isInside(real(folder), real(path)) || covers({ ...volume, name: real(folder) }, real(path));
  };
  return volumes.flatMap((volume) =>
    sources.flatMap(({ container, name, path }): Writer[] => {
      if (name === volume.name) return [{ container, volume }];
      return path && reaches(path, volume) ? [{ container, volume, through: path }] : [];
    }),
  );
}

async function writableMounts(engine: Engine): Promise<(Container["Mounts"][number] & { container: Container })[]> {
  const live = (await engine.listContainers()).flatMap(({ id, state }) => (LIVE.includes(state) ? id : []));
  return (await engine.containers(live))
    .filter(({ Name }) => !Name.startsWith(`/${SCRATCH_PREFIX}`))
    .flatMap((container) => container.Mounts.filter(({ RW }) => RW).map((mount) => ({ ...mount, container })));
}

function nameOnEngine(volume: StackVolume): string[] {
  return isBindMount(volume) || volume.database ? [] : [volume.name];
}

/** The folder of the host's that a volume with the option `bind` stands for. */
function boundFolder(volume: Volume | undefined): string | undefined {
  const { o = "", device } = volume?.Options ?? {};
  return /(^|,)r?bind(,|$)/.test(o) && device ? withoutDesktopPrefix(device) : undefined;
}
