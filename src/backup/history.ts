// What a store knows of one stack's backups. The guards and retention go by this, since no clean-up of the engine removes it.
// A clock may be wrong, so each entry has a sequence number, and those give the order.

import { compareText } from "../core/data.ts";
import { plainName } from "./stack-volume.ts";

/** How much a backup has of one mount. */
export interface Measure {
  /** Of its files or its dump, in bytes. */
  readonly size: number;
  /** It has no file, or its dump has no byte. */
  readonly isEmpty: boolean;
}

/** Why a copy may not be the one that is wanted back. */
export interface Doubt {
  /** `unproved` is a dump that has failed its proof, and has no files beside it. `repaired` is found later: the store has lost some of the copy. */
  readonly kind: "shrunk" | "crashed" | "detached" | "unproved" | "repaired";
  /** The size that it has shrunk from. */
  readonly from?: number;
  /** It raises no alarm. The last copy without a doubt stays all the same. */
  readonly isMinor?: boolean;
}

/** What came of loading a dump into a scratch server. It has one of the two. */
export interface Proof {
  /** A digest of the server and its contents. Later backups hand the proof on while that stays the same. */
  readonly subject?: string;
  readonly failure?: string;
}

/** Backups of earlier releases may lack the measure. */
export interface SavedMount extends Partial<Measure> {
  readonly key: string;
  readonly kind: "files" | "dump";
  /** Of a folder of the host's. */
  readonly inode?: string;
  /** The key of the mount that it lies in, and is saved with. */
  readonly within?: string;
  readonly doubt?: Doubt;
  readonly proof?: Proof;
  /** Why its service, though it ran, could give no whole dump. */
  readonly obstacle?: string;
}

/** What a backup says of itself. One of an earlier release has only `mounts`. */
export interface Summary {
  readonly mounts: readonly SavedMount[];
  readonly sequence?: number;
  /** The id of the engine that it was made on. */
  readonly engine?: string;
  /** The ids of older backups that stay until the user accepts a loss. */
  readonly held?: readonly string[];
  /** The user has said that its sizes are as they should be. */
  readonly acceptsLoss?: boolean;
}

export interface ListedBackup extends Summary {
  readonly id: string;
  readonly created: string;
}

export type NoteContent =
  /** From now on the stack runs on this engine, with data that was restored, copied or started anew. */
  | { readonly kind: "start"; readonly engine: string; readonly engineName: string; readonly isEmpty?: boolean }
  | { readonly kind: "drill"; readonly backup: string };

/** Something that happened between two backups. */
export type Note = NoteContent & Pick<ListedBackup, "id" | "created"> & { readonly sequence: number };

/** Each list is oldest first. */
export interface History {
  readonly backups: readonly ListedBackup[];
  /** Those that a server made after the stack had moved away from it. They are neither `latest` nor ever removed. */
  readonly strays: readonly ListedBackup[];
  readonly notes: readonly Note[];
  /** The last check of the store, by any stack that uses it, has found damage. */
  readonly isDamaged?: boolean;
}

export function historyOf(backups: readonly ListedBackup[], notes: readonly Note[] = []): History {
  const entries = inOrder([...notes, ...backups]);
  const history = { backups: [] as ListedBackup[], strays: [] as ListedBackup[], notes: [] as Note[] };
  for (const entry of entries) {
    if ("kind" in entry) history.notes.push(entry);
    else {
      const start = lastNote(history, "start");
      history[start && start.engine !== entry.engine ? "strays" : "backups"].push(entry);
    }
  }
  return history;
}

/** A scheduler of an earlier release numbers nothing, so its backups go by their dates, unless those are in the future. */
function inOrder<Entry extends ListedBackup | Note>(entries: readonly Entry[]): Entry[] {
  const now = Date.now();
  let highest = 0;
  const ranked = entries
    .toSorted((a, b) => compareText(a.created, b.created))
    .map((entry) => {
      highest = Math.max(highest, entry.sequence ?? 0);
      return { entry, rank: entry.sequence ?? (Date.parse(entry.created) > now ? 0 : highest) };
    });
  // Where a backup has the number of a note, it was begun before the note was written, and ended after.
  const isBackup = ({ entry }: (typeof ranked)[number]): number => Number(!("kind" in entry));
  return ranked.sort((a, b) => a.rank - b.rank || isBackup(a) - isBackup(b)).map(({ entry }) => entry);
}

export function lastNote<Kind extends Note["kind"]>(
  { notes }: Pick<History, "notes">,
  kind: Kind,
): Extract<Note, { kind: Kind }> | undefined {
  return notes.findLast((note): note is Extract<Note, { kind: Kind }> => note.kind === kind);
}

export function notesSince({ notes }: History, backup: Summary | undefined): Note[] {
  return notes.filter(({ sequence }) => sequence > (backup?.sequence ?? 0));
}

export function nextSequence({ backups, strays, notes }: History): number {
  return [...backups, ...strays, ...notes].reduce((highest, { sequence = 0 }) => Math.max(highest, sequence), 0) + 1;
}

/** The repository of an earlier release lists a mount only by its plain name. */
export function mountIn(backup: Summary | undefined, wanted: Pick<SavedMount, "key">): SavedMount | undefined {
  return (
    backup?.mounts.find(({ key }) => key === wanted.key) ?? backup?.mounts.find(({ key }) => key === plainName(wanted))
  );
}
