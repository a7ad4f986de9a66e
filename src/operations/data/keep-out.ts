// A restore empties the folders that it fills. The stack's file tells which of them hold the repository, the project or the
// backups, and only the engine's host can tell where a link makes it so.

import { posix } from "node:path";
import { covers } from "../../backup/candidates.ts";
import type { VerifiedArchive } from "../../backup/restore-volume.ts";
import { isBindMount } from "../../backup/stack-volume.ts";
import { unique, unlessEmpty } from "../../core/data.ts";
import { isInside } from "../../core/paths.ts";
import { HomeportError } from "../../core/problem.ts";
import { realPaths } from "../../engine/volumes/real-paths.ts";
import type { VolumeTools } from "../../engine/volumes/tools.ts";
import { volumeFolder } from "../../stack/plan/relations.ts";
import type { EngineContext } from "../context/context.ts";

/** A repository may share its folder with other things, as at the top of a disk. */
const RESTIC_FOLDERS = ["data", "index", "keys", "locks", "snapshots"];

export interface OwnFolders {
  /** Where the repository is on the engine's host, if it is there. */
  readonly repository?: string;
  /** The folder of the backup that is restored, on this machine. */
  readonly backup?: string;
}

interface Guarded {
  readonly title: string;
  readonly path: string;
  /** The folders in it that can hold no data of a service's. */
  readonly parts: readonly string[];
  /** A file that it has, by which an old copy of it is known. */
  readonly marker?: string;
}

type Resolve = (path: string) => string;

/** Has each archive leave those folders alone, and throws where one cannot. With no `tools`, links are not followed. */
export async function sparingOwnFolders(
  context: EngineContext,
  archives: readonly VerifiedArchive[],
  own: OwnFolders,
  tools: VolumeTools | undefined,
): Promise<VerifiedArchive[]> {
  const { plan, orchestrator } = context;
  const folderOf = ({ volume }: VerifiedArchive): string | undefined =>
    isBindMount(volume) ? volume.name : volumeFolder(plan, volume.key);
  const folders = archives.flatMap((archive) => folderOf(archive) ?? []);
  const guarded = guardedFolders(context, own);
  if (folders.length === 0 || guarded.length === 0) return [...archives];

  const paths = [...folders, ...guarded.flatMap(({ path, parts }) => [...wayTo(path), ...parts])];
  const links = tools && (await realPaths(orchestrator.engine, tools, paths));
  const real: Resolve = (path) => links?.get(path) ?? path;
  const spared: VerifiedArchive[] = [];
  for (const archive of archives) {
    const folder = folderOf(archive);
    spared.push(folder ? await sparing(archive, real(folder), guarded, real) : archive);
  }
  return spared;
}

function guardedFolders({ stack, orchestrator }: EngineContext, { repository, backup }: OwnFolders): Guarded[] {
  const guarded: Guarded[] = [];
  if (repository) {
    const parts = RESTIC_FOLDERS.map((name) => posix.join(repository, name));
    guarded.push({ title: "the repository", path: repository, parts, marker: "config" });
  }
  if (!orchestrator.engine.isLocal) return guarded;
  guarded.push({ title: "the project's folder", path: stack.folder, parts: [], marker: "Pulumi.yaml" });
  if (backup) guarded.push({ title: "the backups' folder", path: posix.dirname(backup), parts: [backup] });
  return guarded;
}

/** A path and the folders above it, but for the root. */
function wayTo(path: string): string[] {
  const above = posix.dirname(path);
  return above === path ? [] : [...wayTo(above), path];
}

/** `folder` is the real path that the archive goes to. */
async function sparing(
  archive: VerifiedArchive,
  folder: string,
  guarded: readonly Guarded[],
  real: Resolve,
): Promise<VerifiedArchive> {
  const { volume } = archive;
  for (const one of guarded) {
    assertOutside(archive, folder, one, real);
    await assertNoOldCopy(archive, folder, one, real(one.path));
  }
  const kept = guarded.flatMap(({ path, parts }) => [real(path), ...parts.map(real), ...linksOnWayTo(path, real)]);
  const inside = unique(kept).filter((path) => path !== folder && covers({ ...volume, name: folder }, path));
  const outermost = inside.filter((path) => !inside.some((other) => other !== path && isInside(path, other)));
  const excluded = [...(volume.excluded ?? []), ...outermost.map((path) => posix.relative(folder, path))];
  return { ...archive, volume: { ...volume, excluded: unlessEmpty(excluded) } };
}

/** Where they themselves are. Without one of them, the path would lead nowhere. */
function linksOnWayTo(path: string, real: Resolve): string[] {
  return wayTo(path).flatMap((step) => {
    const place = posix.join(real(posix.dirname(step)), posix.basename(step));
    return place === real(step) ? [] : place;
  });
}

function assertOutside({ volume }: VerifiedArchive, folder: string, guarded: Guarded, real: Resolve): void {
  const { title, path, parts } = guarded;
  const isPart = parts.some((part) => isInside(folder, real(part)));
  if (folder !== real(path) && !isPart) return;
  throw new HomeportError({
    message: `${volume.key} leads to ${folder}, which a restore may not write to: it is ${isPart ? "a part of " : ""}${title}`,
    hint: "Give that mount a folder of its own, or leave it out with noBackup().",
  });
}

/** What is left out is not erased, but whatever the backup has is still written. */
async function assertNoOldCopy(
  { entry, volume }: VerifiedArchive,
  folder: string,
  { title, marker }: Guarded,
  path: string,
): Promise<void> {
  if (!marker || entry.kind !== "files" || !covers({ ...volume, name: folder, excluded: entry.excluded }, path)) return;
  if ((await entry.readFiles([posix.relative(folder, posix.join(path, marker))])).length === 0) return;
  throw new HomeportError({
    message: `the backup of ${volume.key} has an old copy of ${title}, which a restore would write over ${path}`,
    hint: `Move ${path} out of ${folder} first, or have the stack mount another folder there.`,
  });
}
