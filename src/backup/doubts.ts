// Data that has shrunk may have been deleted on purpose, and the files of a database that has crashed may be all that is left. Such a
// backup is made, but with a doubt: that raises an alarm, and keeps the last copy without one from being removed.

import { unique, unlessEmpty } from "../core/data.ts";
import { MINUTE } from "../core/duration.ts";
import { formatBytes } from "../core/names.ts";
import type { Problem } from "../core/problem.ts";
import type { Doubt, History, ListedBackup, Measure, SavedMount, Summary } from "./history.ts";
import { mountIn, nextSequence, notesSince } from "./history.ts";
import type { InventoryItem } from "./inventory.ts";
import type { StackVolume } from "./stack-volume.ts";

/** A few sessions that expire can be most of a small dump. */
const SMALLEST_LOSS = 16 * 1024;
/** Two clocks differ by this much without either being wrong. */
export const CLOCK_SLACK = 5 * MINUTE;

const DETACHED: Doubt = { kind: "detached" };

/** One mount as a backup has just stored it. */
export interface Copy extends Measure, Pick<SavedMount, "proof" | "obstacle"> {
  readonly volume: InventoryItem;
  readonly kind: SavedMount["kind"];
  readonly serviceState: "running" | "stopped" | "crashed";
  /** A service has another folder there than the one that was saved. */
  readonly isDetached?: boolean;
  /** The mounts directly inside it. `size` includes theirs. */
  readonly nested?: readonly Copy[];
}

export interface Circumstances {
  readonly history: History;
  /** The id of this engine. */
  readonly engine: string;
  readonly acceptLoss: boolean;
}

/** What the new backup is to say of itself. */
export function summarize(copies: readonly Copy[], circumstances: Circumstances): Summary {
  const { history, engine, acceptLoss } = circumstances;
  const mounts = copies.map((copy) => {
    const shrunk = acceptLoss ? undefined : shrinkage(copy, circumstances);
    return {
      ...mountOf(copy),
      doubt: shrunk ?? (copy.isDetached ? DETACHED : (unproved(copy) ?? crash(copy, circumstances))),
    };
  });
  const held = unlessEmpty(unique(backupsToHold(copies, circumstances)));
  return { sequence: nextSequence(history), engine, held, acceptsLoss: acceptLoss || undefined, mounts };
}

function mountOf({ volume, kind, size, isEmpty, proof, obstacle, nested = [] }: Copy): SavedMount {
  const own = nested.reduce((rest, inner) => rest - inner.size, size);
  const { key, within } = volume;
  return { key, kind, size: Math.max(0, own), isEmpty, inode: folderInode(volume), within, proof, obstacle };
}

/** Each mount that has shrunk, in words. */
export function describeShrunk(copies: readonly Copy[], circumstances: Circumstances): string[] {
  const mounts = copies.map((copy) => ({ ...mountOf(copy), doubt: shrinkage(copy, circumstances) }));
  return doubtsOf({ mounts }).map(({ message }) => message);
}

/** The ids of the older backups that have data which is lost, and which the user has not given up. */
function backupsToHold(copies: readonly Copy[], circumstances: Circumstances): string[] {
  const { history, acceptLoss } = circumstances;
  const last = history.backups.at(-1);
  const fullCopiesOf = (some: readonly Copy[]): string[] =>
    some.flatMap((copy) => (copy.volume.isReadOnly ? [] : (fullerBackup(copy, circumstances)?.id ?? [])));
  if (!acceptLoss) return [...heldSoFar(history), ...fullCopiesOf(copies)];

  // The user cannot have meant to give up a copy of what no backup has told them is lost.
  const shown = last?.mounts.filter(({ doubt }) => doubt?.kind === "shrunk" && !doubt.isMinor) ?? [];
  const unseen = fullCopiesOf(copies.filter(({ volume }) => !shown.some(({ key }) => key === volume.key)));
  const isStillThere = ({ key, inode }: SavedMount): boolean =>
    copies.some(({ volume }) => volume.key === key && folderInode(volume) === inode);
  const answersAlarm = shown.length > 0 || unseen.length > 0 || !last?.mounts.every(isStillThere);
  if (!answersAlarm) return [];
  // Nor can they have meant one that is held for an earlier loss.
  const accepted = shown.map((mount) => lastUnshrunk(history, mount)?.id);
  return [...heldSoFar(history).filter((id) => !accepted.includes(id)), ...unseen];
}

/** A new installation may be as large as the old one, so after an empty start the last backup is held whatever the sizes. */
function heldSoFar(history: History): string[] {
  const last = history.backups.at(-1);
  const startedEmpty = notesSince(history, last).some((note) => note.kind === "start" && note.isEmpty);
  const handedOn = history.backups.findLast(({ sequence }) => sequence)?.held ?? [];
  return last && startedEmpty ? [...handedOn, last.id] : [...handedOn];
}

/** The backup that a mount's size is held against. */
function lastUnshrunk({ backups }: History, now: SavedMount): ListedBackup | undefined {
  const accepted = backups.findLastIndex(({ acceptsLoss }) => acceptsLoss);
  return backups.slice(Math.max(0, accepted)).findLast((backup) => {
    const mount = mountIn(backup, now);
    // A dump and the files of the same data differ in size.
    return mount && mount.doubt?.kind !== "shrunk" && (now.isEmpty || mount.kind === now.kind);
  });
}

/** The last backup that has all of a mount, if the mount has shrunk to a fraction of that. */
function fullerBackup(copy: Copy, { history, engine }: Circumstances): ListedBackup | undefined {
  const full = lastUnshrunk(history, mountOf(copy));
  const { size = 0, isEmpty } = mountIn(full, copy.volume) ?? {};
  if (copy.isEmpty && isEmpty === false) return full;
  // There is more cause to doubt a mount on a new server, and one that was in doubt already.
  const isSuspect = full?.engine !== engine || mountIn(history.backups.at(-1), copy.volume)?.doubt?.kind === "shrunk";
  const now = sizeAsIn(full, copy);
  const hasShrunk = now <= size / (isSuspect ? 2 : 4) && size - now >= SMALLEST_LOSS;
  return hasShrunk && !isEmpty ? full : undefined;
}

/** What a service only reads is someone else's to change. */
function shrinkage(copy: Copy, circumstances: Circumstances): Doubt | undefined {
  const full = fullerBackup(copy, circumstances);
  return full && { kind: "shrunk", from: mountIn(full, copy.volume)?.size, isMinor: copy.volume.isReadOnly };
}

/** Files that are saved in a dump's place are as good as any, so a restore need not doubt them. */
function unproved({ kind, proof }: Copy): Doubt | undefined {
  return kind === "dump" && proof?.failure ? { kind: "unproved" } : undefined;
}

/** Most services crash on their settings, and a database on its files. Stopping one that has crashed mends nothing. */
function crash({ volume, kind, serviceState }: Copy, { history, acceptLoss }: Circumstances): Doubt | undefined {
  const hadCrashed = !acceptLoss && mountIn(history.backups.at(-1), volume)?.doubt?.kind === "crashed";
  const hasCrashed = serviceState === "crashed" || (serviceState === "stopped" && hadCrashed);
  if (kind === "dump" || !hasCrashed) return undefined;
  return { kind: "crashed", isMinor: volume.backup || volume.format ? undefined : true };
}

const DOUBTS: Readonly<Record<Doubt["kind"], (mount: SavedMount) => Problem>> = {
  shrunk: ({ key, size = 0, isEmpty, doubt }) => ({
    message: `${key} has shrunk from ${formatBytes(doubt?.from ?? 0)} to ${isEmpty ? "nothing" : formatBytes(size)}`,
    hint: "Its last full copy stays, and `homeport backups` lists it.\nIf this is as it should be, run `homeport backup --accept-loss` once.",
  }),
  crashed: ({ key }) => ({
    message: `${key} is saved as files that may not load, because its database had crashed`,
    hint: "Its last dump stays. `homeport logs` shows why it crashed, and `homeport backups` lists the older backups.",
  }),
  detached: ({ key }) => ({
    message: `${key} is not the folder that its service writes to, because that was replaced or mounted over since the service started`,
    hint: "Only its container has what it has written meanwhile. Get that out with `docker cp`, and then restart the service.",
  }),
  unproved: ({ key, proof }) => ({
    message: `the dump of ${key} has failed its proof, and only its server's own stack can save its files`,
    hint: proof?.failure,
  }),
  repaired: ({ key }) => ({ message: `${key} may lack files, because its snapshot has been repaired or removed` }),
};

/** Each doubt of a backup's that raises an alarm. */
export function doubtsOf({ mounts }: Summary): Problem[] {
  return mounts.flatMap((mount) => (mount.doubt && !mount.doubt.isMinor ? DOUBTS[mount.doubt.kind](mount) : []));
}

/** An alarm for each database whose files stand in for its dump. */
export function failedProofsOf({ mounts }: Summary): Problem[] {
  return mounts.flatMap(({ key, kind, proof }) =>
    kind === "files" && proof?.failure
      ? { message: `the dump of ${key} has failed its proof, so its files are saved too`, hint: proof.failure }
      : [],
  );
}

/** What the history alone gives cause for an alarm. */
export function alarmsOf(history: History, now: number): Problem[] {
  const last = history.backups.at(-1);
  const misdated = last &&
    Date.parse(last.created) > now + CLOCK_SLACK && {
      message: `the backup before it is dated ${last.created}, which is in the future`,
      hint: `The clock says ${new Date(now).toISOString()}. If that is wrong, set it. The next \`homeport backup\` ends this alarm.`,
    };
  const damaged = history.isDamaged && {
    message: "the last check found the repository damaged, and new backups share its data",
    hint: "No old backup is removed until `homeport backups --check` passes.",
  };
  return [misdated || [], damaged || []].flat();
}

/** A backup lists a folder without the mounts inside it that it lists too, or a large one would hide the loss of all else. */
export function sizeAsIn(backup: Summary | undefined, { size, nested = [] }: Copy): number {
  return nested.reduce((rest, inner) => (mountIn(backup, inner.volume) ? rest - inner.size : rest), size);
}

/** An editor replaces a single file whenever it saves it, and a checkout replaces a folder of settings. */
export function folderInode({ inode, shape, isReadOnly }: StackVolume): string | undefined {
  return shape?.isFile || isReadOnly ? undefined : inode;
}
