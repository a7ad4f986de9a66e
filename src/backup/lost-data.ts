// When a disk is not mounted, Docker makes an empty folder in place of a bind mount's, and a database starts anew in it. Backups of
// that would look good, and would push out the real ones. So would one that lacks a volume which a clean-up has removed.

import { HomeportError } from "../core/problem.ts";
import type { Inventory } from "./inventory.ts";
import { isBindMount, type StackVolume } from "./stack-volume.ts";

/** What the last backup found of a folder of the host's. */
export interface FolderState {
  /** Absent if that backup was made on another engine, or does not say. */
  readonly inode?: string;
  /** Of its files or its dump, in bytes. */
  readonly size: number;
}

/** By key. */
export type FolderStates = Readonly<Record<string, FolderState>>;

/** What each backup hands on to the next. It is in the backup's manifest, and in the record of its run, which is quicker to read. */
export interface Handover {
  readonly folders?: FolderStates;
  /** The id of the last backup that has passed a drill. */
  readonly proven?: string;
}

export interface LastBackup extends Handover {
  /** The keys of all that it holds. */
  readonly volumes?: readonly string[];
}

/** An editor replaces a single file whenever it saves it, so those are left out. */
export function folderStates(sizes: ReadonlyMap<StackVolume, number>): FolderStates {
  return Object.fromEntries(
    [...sizes].flatMap(([{ key, inode, shape }, size]) => (inode && !shape?.isFile ? [[key, { inode, size }]] : [])),
  );
}

/** A folder that has only been emptied is still the same one. One that was moved to another disk has as much in it. */
export function assertNoneLost({ items }: Inventory, last: LastBackup, now: FolderStates): void {
  const lost = items.flatMap((item) => {
    const { key, name, omission } = item;
    if (omission === "missing" && !isBindMount(item) && last.volumes?.includes(key)) return `${name} is gone`;
    const [old, current] = [last.folders?.[key], now[key]];
    if (old && omission === "missing") return `${name} of ${key} is gone`;
    if (!old || !current) return [];
    if (old.inode === undefined) {
      return current.size <= old.size / 2 ? `${name} of ${key} has at most half of what the last backup has` : [];
    }
    const isOther = old.inode !== current.inode && current.size < old.size;
    return isOther ? `${name} of ${key} is a new folder, with less in it than the last backup has` : [];
  });
  if (lost.length === 0) return;
  throw new HomeportError({
    message: `no backup was made, because data may have been lost: ${lost.join("; ")}`,
    hint: "If a disk is not mounted, mount it and restart the service. `homeport restore latest` brings the data back.\nIf this is as it should be, run `homeport backup --accept-loss` once.",
  });
}
