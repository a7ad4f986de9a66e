// One backup is a few restic snapshots. Its parts hold files under /data, and dumps under /dumps. One more holds the manifest. That is
// finished last, and only it makes them a backup. Its tags have the backup's summary, so that one listing gives the whole history.

import { posix } from "node:path";
import { canonical, compareText, groupBy, unique } from "../../../core/data.ts";
import type { History, ListedBackup, Note, NoteContent, SavedMount, Summary } from "../../history.ts";
import { historyOf } from "../../history.ts";
import type { BackupSetup } from "../../setup.ts";
import { ownerOf } from "../../setup.ts";
import { plainName } from "../../stack-volume.ts";
import type { StoredBackup, VolumeEntry } from "../../stored.ts";
import type { Repository } from "./repository.ts";

export const FORMAT = 1;
const DATA = "/data";
export const DUMPS = "/dumps";
export const MANIFEST = "/manifest.json";

export const WHOLE = "homeport";
export const PART = "homeport-part";
export const NOTE = "homeport-note";
/** A note that is about the whole repository, and so belongs to no stack. */
const CHECK = "homeport-check";

/** The names of the tags that have a value. */
type TagName =
  | "project"
  | "stack"
  | "origin"
  /** What the earlier release has in place of `origin`. Its scheduler removes only what has this tag, and so nothing of ours. */
  | "owner"
  /** The same on all snapshots that one run makes. */
  | "backup"
  /** An earlier run, whose part has this one's files. */
  | "part"
  /** The state of all files, if one part has them as they were then. */
  | "files"
  | "summary"
  | "mount"
  | "note"
  | "check"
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
  /** The id that it had before it was repaired or copied. */
  readonly original?: string;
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
  /** The parts of the backup with this manifest. */
  readonly partsOf: (whole: Snapshot) => Snapshot[];
  /** How often a check has found the repository damaged, or whole again. */
  readonly checks: number;
}

export interface CheckNote {
  readonly sequence: number;
  readonly isDamaged: boolean;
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

export function checkTags(note: CheckNote): string[] {
  return [NOTE, CHECK, jsonTag("check", note)];
}

export function hasTag({ tags = [] }: Snapshot, wanted: string): boolean {
  return tags.includes(wanted);
}

/** Those of every stack with this project's name. The one with the newest backup is last. */
export async function listOrigins(repository: Repository, project: string): Promise<Origin[]> {
  const { snapshots, lastCheck } = await listSnapshots(repository, project);
  const lastDate = ({ backups }: Origin): string => backups.at(-1)?.created ?? "";
  return [...groupBy(snapshots, originOf)]
    .map(([id, own]) => toOrigin(id, own, lastCheck))
    .sort((a, b) => compareText(lastDate(a), lastDate(b)));
}

export async function ownOrigin(repository: Repository, setup: BackupSetup): Promise<Origin> {
  const id = ownerOf(setup);
  const { snapshots, lastCheck } = await listSnapshots(repository, setup.plan.project);
  return toOrigin(
    id,
    snapshots.filter((snapshot) => originOf(snapshot) === id),
    lastCheck,
  );
}

async function listSnapshots(
  repository: Repository,
  project: string,
): Promise<{ snapshots: Snapshot[]; lastCheck?: CheckNote }> {
  const listing = repository.restic.snapshots({ tag: [tag("project", project), CHECK] }).globals({ noLock: true });
  const all = (await repository.ask<Snapshot[] | null>(listing)) ?? [];
  const checks = all.flatMap((snapshot) => jsonTagValues<CheckNote>(snapshot, "check"));
  return {
    snapshots: all.filter((snapshot) => !hasTag(snapshot, CHECK)),
    lastCheck: checks.sort((a, b) => a.sequence - b.sequence).at(-1),
  };
}

function originOf(snapshot: Snapshot): string {
  return [...tagValues(snapshot, "origin"), ...tagValues(snapshot, "owner")][0] ?? "";
}

/** Whose newest backup is `latest`. A fresh clone has no seed to tell its own by, and another stack's is asked about later. */
export function closestOrigin(origins: readonly Origin[], setup: BackupSetup): Origin | undefined {
  const used = origins.filter(({ backups }) => backups.length > 0);
  const own = ownerOf(setup);
  return used.find(({ id }) => id === own) ?? used.findLast(({ stack }) => stack === setup.stack) ?? used.at(-1);
}

function toOrigin(id: string, snapshots: readonly Snapshot[], lastCheck: CheckNote | undefined): Origin {
  const dated = ({ short_id, time }: Snapshot) => ({ id: short_id, created: new Date(time).toISOString() });
  const partsOf = indexParts(snapshots);
  const backups = snapshots
    .filter((snapshot) => hasTag(snapshot, WHOLE))
    .map((whole): ListedBackup => ({ ...summaryOf(whole, partsOf(whole)), ...dated(whole) }));
  const notes = snapshots.flatMap((snapshot) =>
    jsonTagValues<Note>(snapshot, "note").map((note) => ({ ...note, ...dated(snapshot) })),
  );
  const [stack = ""] = snapshots.flatMap((snapshot) => tagValues(snapshot, "stack"));
  return {
    ...historyOf(backups, notes),
    id,
    stack,
    snapshots,
    partsOf,
    checks: lastCheck?.sequence ?? 0,
    isDamaged: lastCheck?.isDamaged,
  };
}

function summaryOf(whole: Snapshot, parts: readonly Snapshot[]): Summary {
  const [summary] = jsonTagValues<Omit<Summary, "mounts">>(whole, "summary");
  const mounts = summary ? jsonTagValues<SavedMount>(whole, "mount") : mountsByPaths(parts);
  const withDamage = (mount: SavedMount): SavedMount => {
    const part = lastPartWith(parts, pathOf({ key: mount.within ?? mount.key }, mount.kind));
    // `restic copy` gives all snapshots new ids, and a repair only those that it has taken something out of.
    const isIntact = part && (!part.original || whole.original);
    return isIntact || (mount.doubt && !mount.doubt.isMinor) ? mount : { ...mount, doubt: { kind: "repaired" } };
  };
  return { ...summary, mounts: mounts.map(withDamage) };
}

/** A backup of the earlier release has no summary. */
function mountsByPaths(parts: readonly Snapshot[]): SavedMount[] {
  const empty = parts.flatMap((part) => tagValues(part, "empty"));
  return unique(parts.flatMap(({ paths }) => paths)).map((path) => {
    const kind = posix.dirname(path) === DUMPS ? "dump" : "files";
    const key = posix.basename(path, kind === "dump" ? ".dump" : "");
    return { key, kind, isEmpty: empty.includes(key) };
  });
}

/** Where a volume is in its part. */
export function pathOf(volume: Pick<SavedMount, "key">, kind: SavedMount["kind"] = "files"): string {
  return kind === "dump" ? `${DUMPS}/${plainName(volume)}.dump` : `${DATA}/${plainName(volume)}`;
}

/** Parts are found by their tags, which outlast a repair. Their ids do not. */
function indexParts(snapshots: readonly Snapshot[]): Origin["partsOf"] {
  const parts = snapshots.filter((snapshot) => hasTag(snapshot, PART));
  const byRun = groupBy(parts, (part) => tagValues(part, "backup").join());
  const named = (whole: Snapshot, name: "backup" | "part"): Snapshot[] =>
    tagValues(whole, name).flatMap((run) => byRun.get(run) ?? []);
  return (whole) => [...named(whole, "backup"), ...named(whole, "part").filter(hasFiles)];
}

export function hasFiles({ paths }: Snapshot): boolean {
  return paths.some((path) => path.startsWith(`${DATA}/`));
}

/** Of two, the later is the one from the pause. */
export function lastPartWith(parts: readonly Snapshot[], path: string): Snapshot | undefined {
  const having = parts.filter(({ paths }) => paths.includes(path));
  return having.sort((a, b) => Date.parse(a.time) - Date.parse(b.time)).at(-1);
}
