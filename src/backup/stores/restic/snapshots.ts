// One backup is a few restic snapshots that share a tag. Its parts hold files under /data, and dumps under /dumps. One more holds
// the manifest. That is finished last, and only it makes them a backup.

import { compareText } from "../../../core/data.ts";
import { compactTime } from "../../../core/duration.ts";
import type { Handover } from "../../lost-data.ts";
import type { BackupSetup } from "../../setup.ts";
import { ownerOf } from "../../setup.ts";
import type { StoredBackup, VolumeEntry } from "../../stored.ts";
import type { Repository } from "./repository.ts";

export const FORMAT = 1;
export const DATA = "/data";
export const DUMPS = "/dumps";
export const MANIFEST = "/manifest.json";

export const WHOLE = "homeport";
export const PART = "homeport-part";

/** A part has this tag, with a volume's name after it, for each volume that had no files. */
export const EMPTY = "empty=";

export interface SnapshotEntry extends VolumeEntry {
  /** The part that has it. */
  readonly snapshot: string;
  readonly path: string;
  /** In bytes. */
  readonly size: number;
}

export interface SnapshotManifest extends Omit<StoredBackup, "volumes" | "secrets"> {
  readonly format: number;
  readonly volumes: Readonly<Record<string, SnapshotEntry>>;
  /** With the id of the engine that it is about. Older backups lack this. */
  readonly handover?: Handover & { readonly engine: string };
}

/** As `restic snapshots` prints it. */
export interface Snapshot {
  readonly id: string;
  readonly short_id: string;
  readonly time: string;
  readonly paths: readonly string[];
  readonly tags?: readonly string[];
}

export interface ListedBackup {
  readonly id: string;
  readonly created: string;
  /** The label of the Pulumi stack that made it. */
  readonly stack: string;
}

export function tagsFor(setup: BackupSetup, created: Date): string[] {
  return [
    `project=${setup.plan.project}`,
    `stack=${setup.stack}`,
    `owner=${ownerOf(setup)}`,
    `backup=${compactTime(created)}`,
  ];
}

export function tagOf({ tags = [] }: Snapshot, name: "stack" | "owner" | "backup"): string {
  return tags.find((tag) => tag.startsWith(`${name}=`))?.slice(name.length + 1) ?? "";
}

/** The snapshots that have all of some tags, oldest first. */
export async function snapshotsWith(repository: Repository, tags: readonly string[]): Promise<Snapshot[]> {
  const listing = repository.restic.snapshots({ tag: tags.join(",") }).globals({ noLock: true });
  const snapshots = (await repository.ask<Snapshot[] | null>(listing)) ?? [];
  return snapshots.sort((a, b) => Date.parse(a.time) - Date.parse(b.time) || compareText(a.id, b.id));
}

/** Those of every stack with this project's name, oldest first. */
export async function listBackups(repository: Repository, project: string): Promise<ListedBackup[]> {
  return (await snapshotsWith(repository, [WHOLE, `project=${project}`])).map((snapshot) => ({
    id: snapshot.short_id,
    created: new Date(snapshot.time).toISOString(),
    stack: tagOf(snapshot, "stack"),
  }));
}
