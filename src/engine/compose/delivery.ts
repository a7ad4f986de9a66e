import type { Container } from "../../command/parsers/docker.ts";
import { mapValues, pick } from "../../core/data.ts";
import { isOn, mountOver } from "../../documents/compose/mounts.ts";
import { attachmentsOf } from "../../stack/render.ts";
import type { Engine } from "../engine.ts";
import { readFile, writeFiles } from "../files/archive.ts";
import { contentOf, prepareFiles } from "../files/prepare.ts";
import { SCRATCH_MOUNT, withVolume } from "../scratch.ts";
import type { ServiceUnit } from "../units.ts";
import { imageOf } from "./service-file.ts";

/**
 * Most files are copied into the container. These cannot be: its root is read-only, or the copy would land on a mount,
 * where it would be hidden, or would stay behind among the user's data. They are mounted from a volume of ours.
 */
export function mountedPaths({ spec, files }: ServiceUnit): string[] {
  return Object.keys(files).filter((path) => isOn(spec.read_only) || mountOver(spec, path));
}

export function stagingVolume({ project, name }: Pick<ServiceUnit, "project" | "name">): string {
  return `homeport-files.${project}.${name}`;
}

/** Writes the files that must be mounted, and returns where each is on the engine's host. */
export async function stageFiles(engine: Engine, unit: ServiceUnit): Promise<Record<string, string>> {
  const paths = mountedPaths(unit);
  if (paths.length === 0) return {};
  const sources = Object.fromEntries(attachmentsOf(unit.name, unit).map(({ path, source }) => [path, source]));
  return withVolume(
    engine,
    { volume: stagingVolume(unit), image: imageOf(unit), user: unit.spec.user },
    async (scratch) => {
      const files = await prepareFiles(engine, scratch, pick(unit.files, paths), unit.values);
      await writeFiles(
        engine,
        scratch.Id,
        files.map((file) => ({ ...file, path: `${SCRATCH_MOUNT}/${sources[file.path]}` })),
      );
      const folder = scratch.Mounts.find(({ Destination }) => Destination === SCRATCH_MOUNT)?.Source;
      return mapValues(pick(sources, paths), (source) => `${folder}/${source}`);
    },
  );
}

/** Copies a service's files into a container that has not started yet, with the live files of the one it replaces. */
export async function deliverFiles(
  engine: Engine,
  container: Container,
  unit: ServiceUnit,
  live: Readonly<Record<string, string>>,
): Promise<void> {
  const mounted = mountedPaths(unit);
  const copied = pick(
    unit.files,
    Object.keys(unit.files).filter((path) => !mounted.includes(path)),
  );
  // Live files may hold secrets, and by now nothing says which do.
  const carried = mapValues(live, (content) => ({ content, mode: 0o400 }));
  await writeFiles(engine, container.Id, await prepareFiles(engine, container, { ...copied, ...carried }, unit.values));
}

/** What a container's live files hold now. One that it lacks is empty, so that at least its folder exists. */
export async function readLiveFiles(
  engine: Engine,
  container: Container | undefined,
  { liveFiles }: ServiceUnit,
): Promise<Record<string, string>> {
  const read = async (path: string) => [path, (container && (await readFile(engine, container.Id, path))) ?? ""];
  return Object.fromEntries(await Promise.all(liveFiles.map(read)));
}

export async function hasCurrentFiles(engine: Engine, container: Container, unit: ServiceUnit): Promise<boolean> {
  const matches = Object.entries(unit.files).map(
    async ([path, file]) => (await readFile(engine, container.Id, path)) === contentOf(file, unit.values),
  );
  return (await Promise.all(matches)).every(Boolean);
}

/** Plain Compose mounts rendered files one by one, and such a file can never be replaced. */
export function hasPinnedLiveFiles({ Mounts }: Container, { liveFiles }: ServiceUnit): boolean {
  return Mounts.some(({ Destination }) => liveFiles.includes(Destination));
}
