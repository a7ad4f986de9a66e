// One backup is a few restic snapshots. Its parts hold files under /data, and dumps under /dumps. One more holds the manifest. That is
// finished last, and only it makes them a backup. Its tags have the backup's summary, so that one listing gives the whole history.

import { posix } from "node:path";
import { canonical, compareText, groupBy, unique } from "../../../core/data.ts";
import type { History, ListedBackup, Note, NoteContent, SavedMount, Summary } from "../../history.ts";
import { historyOf } from "../../history.ts";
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
export const NOTE = "homeport-note";

/** The names of the tags that have a value. */
type TagName =
  | "project"
  | "stack"
  | "origin"
  /** What the earlier release has in place of `origin`. Its scheduler removes only what has this tag, and so nothing of ours. */
  | "owner"
  /** The same on all snapshots that one run makes. */
  | "backup"
  /** A part that an earlier run has made. */
  | "part"
  /** The state of all files, if one part has them as they were then. */
  | "files"
  | "summary"
  | "mount"
  | "note"
  /** From the earlier release: a volume that had no files. */
  | "empty";

export interface SnapshotEntry extends VolumeEntry {
  /** The part that has it. */
  readonly snapshot: string;
  readonly path: string;
  /** In bytes. */
  readonly size: number;
}

export interface SnapshotManifest extends Omit<StoredBackup, "id" | "volumes" | "secrets" | "summary" | "lastSound"> {
  readonly format: number;
  readonly volumes: Readonly<Record<string, SnapshotEntry>>;
}

/** As `restic snapshots` prints it. */
export interface Snapshot {
  readonly id: string;
  readonly short_id: string;
  readonly time: string;
  readonly paths: readonly string[];
  readonly tags?: readonly string[];
}

/** The snapshots of one Pulumi stack with one seed. */
export interface Origin extends History {
  readonly id: string;
  /** The label of the Pulumi stack. */
  readonly stack: string;
  readonly snapshots: readonly Snapshot[];
}

export function tag(name: TagName, value: string): string {
  return `${name}=${value}`;
}

export function tagValues({ tags = [] }: Snapshot, name: TagName): string[] {
  return tags.flatMap((one) => (one.startsWith(`${name}=`) ? one.slice(name.length + 1) : []));
}

/** restic splits tags at commas, so semicolons stand for those. */
function jsonTag(name: TagName, value: object): string {
  return tag(
    name,
    JSON.stringify(canonical(value, { sorted: false }))
      .replaceAll(";", "\\u003b")
      .replaceAll(",", ";"),
  );
}

function jsonTagValues<Value>(snapshot: Snapshot, name: TagName): Value[] {
  return tagValues(snapshot, name).map((text) => JSON.parse(text.replaceAll(";", ",")));
}

export function originTags(setup: BackupSetup): string[] {
  return [tag("project", setup.plan.project), tag("stack", setup.stack), tag("origin", ownerOf(setup))];
}

export function summaryTags({ mounts, ...rest }: Summary): string[] {
  return [jsonTag("summary", rest), ...mounts.map((mount) => jsonTag("mount", mount))];
}

export function noteTags(note: NoteContent & Pick<Note, "sequence">): string[] {
  return [NOTE, jsonTag("note", note)];
}

export function hasTag({ tags = [] }: Snapshot, wanted: string): boolean {
  return tags.includes(wanted);
}

/** Those of every stack with this project's name. The one with the newest backup is last. */
export async function listOrigins(repository: Repository, project: string): Promise<Origin[]> {
  const listing = repository.restic.snapshots({ tag: tag("project", project) }).globals({ noLock: true });
  const all = (await repository.ask<Snapshot[] | null>(listing)) ?? [];
  const originOf = (snapshot: Snapshot): string =>
    [...tagValues(snapshot, "origin"), ...tagValues(snapshot, "owner")][0] ?? "";
  const lastDate = ({ backups }: Origin): string => backups.at(-1)?.created ?? "";
  return [...groupBy(all, originOf)]
    .map(([id, snapshots]) => toOrigin(id, snapshots))
    .sort((a, b) => compareText(lastDate(a), lastDate(b)));
}

export async function ownOrigin(repository: Repository, setup: BackupSetup): Promise<Origin> {
  const id = ownerOf(setup);
  return (await listOrigins(repository, setup.plan.project)).find((origin) => origin.id === id) ?? toOrigin(id, []);
}

/** Whose newest backup is `latest`. A fresh clone has no seed to tell its own by, and another stack's is asked about later. */
export function closestOrigin(origins: readonly Origin[], setup: BackupSetup): Origin | undefined {
  const used = origins.filter(({ backups }) => backups.length > 0);
  const own = ownerOf(setup);
  return used.find(({ id }) => id === own) ?? used.findLast(({ stack }) => stack === setup.stack) ?? used.at(-1);
}

function toOrigin(id: string, snapshots: readonly Snapshot[]): Origin {
  const dated = ({ short_id, time }: Snapshot) => ({ id: short_id, created: new Date(time).toISOString() });
  const backups = snapshots
    .filter((snapshot) => hasTag(snapshot, WHOLE))
    .map((whole): ListedBackup => ({ ...summaryOf(whole, snapshots), ...dated(whole) }));
  const notes = snapshots.flatMap((snapshot) =>
    jsonTagValues<Note>(snapshot, "note").map((note) => ({ ...note, ...dated(snapshot) })),
  );
  const [stack = ""] = snapshots.flatMap((snapshot) => tagValues(snapshot, "stack"));
  return { ...historyOf(backups, notes), id, stack, snapshots };
}

/** A backup of the earlier release has none, and its parts tell what it holds. */
function summaryOf(whole: Snapshot, all: readonly Snapshot[]): Summary {
  const [summary] = jsonTagValues<Omit<Summary, "mounts">>(whole, "summary");
  if (summary) return { ...summary, mounts: jsonTagValues(whole, "mount") };
  const parts = partsOf(whole, all);
  const empty = parts.flatMap((part) => tagValues(part, "empty"));
  const mountAt = (path: string): SavedMount => {
    const kind = posix.dirname(path) === DUMPS ? "dump" : "files";
    const key = posix.basename(path, kind === "dump" ? ".dump" : "");
    return { key, kind, isEmpty: empty.includes(key) };
  };
  return { mounts: unique(parts.flatMap(({ paths }) => paths)).map(mountAt) };
}

export function partsOf(whole: Snapshot, all: readonly Snapshot[]): Snapshot[] {
  const run = tag("backup", tagValues(whole, "backup")[0] ?? "");
  const shared = tagValues(whole, "part");
  return all.filter((part) => hasTag(part, PART) && (hasTag(part, run) || shared.includes(part.id)));
}
