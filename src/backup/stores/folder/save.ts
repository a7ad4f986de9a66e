import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { canonical, digest } from "../../../core/data.ts";
import { compactTime } from "../../../core/duration.ts";
import type { Sink } from "../../../core/streams.ts";
import type { StackVolume } from "../../stack-volume.ts";
import { plainName } from "../../stack-volume.ts";
import { entryFor } from "../../stored.ts";
import { saveOutput, writeFailure } from "./archive.ts";
import type { ArchiveEntry, Manifest } from "./manifest.ts";
import { formatManifest, MANIFEST } from "./manifest.ts";
/** Whose backup it is. */
export type BackupOwner = Required<Pick<Manifest, "project" | "stack" | "engine">>;

/** How the names of an owner's unfinished folders end. Others may share the parent folder, and be at work there now. */
function draftSuffix(owner: BackupOwner): string {
  return `.${digest(owner).slice(0, 8)}.unfinished`;
}

/** Adds one volume's archive to a backup. */
export type SaveArchive = (
  volume: StackVolume,
  details: Pick<ArchiveEntry, "kind" | "version">,
  produce: (sink: Sink) => Promise<void>,
) => Promise<void>;

interface NewBackup {
  readonly owner: BackupOwner;
  readonly secrets?: Manifest["secrets"];
  readonly images?: Manifest["images"];
  /** The folder that holds the backups. */
  readonly parent: string;
  readonly signal: AbortSignal;
}

/** Writes a new backup, and returns its folder. That gets its name only once it is whole. */
export async function createBackup(
  { owner, secrets, images, parent, signal }: NewBackup,
  fill: (save: SaveArchive) => Promise<void>,
): Promise<string> {
  const created = new Date();
  const folder = join(parent, `${owner.project}-${compactTime(created)}`);
  const draft = folder + draftSuffix(owner);
  const volumes: Record<string, ArchiveEntry> = {};
  const save: SaveArchive = async (volume, details, produce) => {
    const file = `${plainName(volume)}.${details.kind === "dump" ? "dump" : "tar"}.gz`;
    const saved = await saveOutput(produce, join(draft, file), signal);
    volumes[volume.key] = { file, ...entryFor(volume, details.kind, details.version), ...saved };
  };
  try {
    mkdirSync(draft, { recursive: true, mode: 0o700 });
    removeKilledDrafts(draft, draftSuffix(owner));
    await fill(save);
    const manifest = canonical(
      { ...owner, created: created.toISOString(), images, volumes, secrets },
      { sorted: false },
    );
    writeFileSync(join(draft, MANIFEST), formatManifest(manifest), { mode: 0o600, flush: true });
    renameSync(draft, folder);
    return folder;
  } catch (error) {
    if (existsSync(draft)) rmSync(draft, { recursive: true });
    throw error instanceof Error && "syscall" in error ? writeFailure(error, parent) : error;
  }
}

/** The owner makes one backup at a time, so any other draft of its own is from a run that was killed. */
function removeKilledDrafts(current: string, suffix: string): void {
  const parent = dirname(current);
  const drafts = readdirSync(parent).flatMap((name) => (name.endsWith(suffix) ? join(parent, name) : []));
  for (const draft of drafts.filter((one) => one !== current)) rmSync(draft, { recursive: true });
}
