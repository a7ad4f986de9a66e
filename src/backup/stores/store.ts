// What the pipeline asks of a place for backups. Each store has its own way to copy, and decides nothing.

import type { VolumeTools } from "../../engine/volumes/tools.ts";
import type { Dump, SavingOrder } from "../dumps.ts";
import type { History, ListedBackup, Measure, Summary } from "../history.ts";
import type { StackVolume } from "../stack-volume.ts";
import type { StoredVolume } from "../stored.ts";

export interface Store {
  /** It is asked only if there are files to look at, or a dump to prove. */
  readonly tools: () => Promise<VolumeTools>;
  /** Opens it for one backup. Until that is committed, nothing that was added counts as one. */
  open<T>(order: SavingOrder, work: (draft: Draft) => Promise<T>): Promise<T>;
  /** A backup, as a message names it. */
  describe(id: string): string;
}

export interface Draft {
  /** The stack's own backups, as they are now. */
  history(): Promise<History>;
  /** Returns its size. */
  addDump(dump: Dump): Promise<number>;
  /** Notes what a dump that was added must bring back. */
  addContents(volume: StackVolume, contents: readonly string[]): void;
  /** Reads a dump that was added. */
  withDump(volume: StackVolume, ...reading: Parameters<StoredVolume["withDump"]>): Promise<void>;
  /** Each group is saved as it is at one moment, and measured afterwards. A volume's dump stays, but a restore takes its files. */
  addFiles(groups: readonly (readonly StackVolume[])[]): Promise<Map<StackVolume, Measure>>;
  /** Makes it a backup, and returns its id. */
  commit(summary: Summary | undefined): Promise<string>;
  /** Removes backups of the last `history`, with all that killed runs have left. It says itself what became of them. */
  remove(backups: readonly ListedBackup[]): Promise<void>;
}
