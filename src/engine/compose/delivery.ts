import type { Container } from "../../command/parsers/docker.ts";
import { mapValues, pick } from "../../core/data.ts";
import { isOn, mountOver } from "../../documents/compose/mounts.ts";
import { attachmentsOf } from "../../stack/render/render.ts";
import type { Engine } from "../docker/engine.ts";
import { readDeliveredFile, writeFiles } from "../files/archive.ts";
import { contentOf, prepareFiles } from "../files/prepare.ts";
import type { ServiceUnit } from "../units.ts";
import { createLastingVolume, isPrunable } from "../volumes/lasting.ts";
import { createUnstarted, removeScratchContainers, SCRATCH_MOUNT } from "../volumes/scratch.ts";
import { imageOf } from "./service-file.ts";

/**
 * Most files are copied into the container. These cannot be: its root is read-only, or the copy would land on a mount,
 * where it would be hidden, or would stay behind among the user's data. They are mounted from a volume of ours.
 */
export async function mountedPaths(engine: Engine, { spec, files }: ServiceUnit): Promise<string[]> {
  const paths = Object.keys(files);
  // On Fedora and its kin, Podman mounts the host's subscriptions there.
  const isInSecrets = (path: string): boolean => path.startsWith("/run/secrets/");
  const areSecretsHidden = paths.some(isInSecrets) && (await engine.isPodman());
  return paths.filter(
    (path) => isOn(spec.read_only) || mountOver(spec, path) || (areSecretsHidden && isInSecrets(path)),
  );
}

export function stagingVolume({ project, name }: Pick<ServiceUnit, "project" | "name">): string {
  return `homeport-files.${project}.${name}`;
}

/** Writes the files that must be mounted, or `all`, and returns where each is on the engine's host. */
export async function stageFiles(
  engine: Engine,
  unit: ServiceUnit,
  { all = false } = {},
): Promise<Record<string, string>> {
  const paths = all ? Object.keys(unit.files) : await mountedPaths(engine, unit);
  if (paths.length === 0) return {};
  const sources = Object.fromEntries(attachmentsOf(unit.name, unit).map(({ path, source }) => [path, source]));
  const volume = await createStagingVolume(engine, unit);
  // It stays, since on Podman nothing else keeps `volume prune` away.
  const holder = await createUnstarted(engine, volume, {
    image: imageOf(unit),
    user: unit.spec.user,
    mounts: [{ source: volume, target: SCRATCH_MOUNT }],
  });
  const files = await prepareFiles(engine, holder, pick(unit.files, paths), unit.values);
  await writeFiles(
    engine,
    holder.Id,
    files.map((file) => ({ ...file, path: `/${sources[file.path]}` })),
    SCRATCH_MOUNT,
  );
  const folder = holder.Mounts.find(({ Destination }) => Destination === SCRATCH_MOUNT)?.Source;
  return mapValues(pick(sources, paths), (source) => `${folder}/${source}`);
}

/** The service mounts the files and not their volume, so a clean-up takes that for unused. */
async function createStagingVolume(engine: Engine, unit: ServiceUnit): Promise<string> {
  const volume = stagingVolume(unit);
  const isOutdated = (await engine.volumesNamed([volume])).some(isPrunable) && !(await engine.isPodman());
  // An earlier release made it, and a volume's options cannot change.
  if (isOutdated) await removeStagedFiles(engine, unit);
  await createLastingVolume(engine, volume);
  return volume;
}

export async function removeStagedFiles(engine: Engine, service: Pick<ServiceUnit, "project" | "name">): Promise<void> {
  const volume = stagingVolume(service);
  const hasHolder = (await engine.listContainers()).some(({ name }) => name === volume);
  if (hasHolder) await removeScratchContainers(engine, [volume]);
  if ((await engine.volumesNamed([volume])).length > 0) await engine.docker.removeVolumes([volume]);
}

/** Copies a service's files into a container that has not started yet, with the live files of the one it replaces. */
export async function deliverFiles(
  engine: Engine,
  container: Container,
  unit: ServiceUnit,
  live: Readonly<Record<string, string>>,
): Promise<void> {
  const mounted = [...(await mountedPaths(engine, unit)), ...container.Mounts.map(({ Destination }) => Destination)];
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
  const read = async (path: string) => [
    path,
    (container && (await readDeliveredFile(engine, container.Id, path))) ?? "",
  ];
  return Object.fromEntries(await Promise.all(liveFiles.map(read)));
}

export async function hasCurrentFiles(engine: Engine, container: Container, unit: ServiceUnit): Promise<boolean> {
  const matches = Object.entries(unit.files).map(
    async ([path, file]) => (await readDeliveredFile(engine, container.Id, path)) === contentOf(file, unit.values),
  );
  return (await Promise.all(matches)).every(Boolean);
}

/** Plain Compose mounts rendered files one by one, and such a file can never be replaced. */
export function hasPinnedLiveFiles({ Mounts }: Container, { liveFiles }: ServiceUnit): boolean {
  return Mounts.some(({ Destination }) => liveFiles.includes(Destination));
}
