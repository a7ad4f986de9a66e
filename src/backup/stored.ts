// A backup as a restore sees it, whether it is a folder of archives or in a repository.

import type { Readable } from "node:stream";
import type { Notices } from "../core/notices.ts";
import { formatProblem, HomeportError } from "../core/problem.ts";
import type { VolumeFiles } from "../engine/volumes/files.ts";
import type { PathShape } from "../engine/volumes/host-paths.ts";
import type { AnonymousVolume } from "../engine/volumes/storage.ts";
import { doubtsOf } from "./doubts.ts";
import type { EnvFiles } from "./env-files.ts";
import type { ListedBackup, Summary } from "./history.ts";
import type { Sealed } from "./seal.ts";
import type { MountPoint, StackVolume } from "./stack-volume.ts";

/** What a backup says of one volume. */
export interface VolumeEntry {
  /** The volume's files, or what its service dumped. */
  readonly kind: "files" | "dump";
  /** Of the service, where only that very version can load the dump. */
  readonly version?: string;
  /** Of a dump: a line for each thing that a load must bring back. */
  readonly contents?: readonly string[];
  /** For an anonymous volume, where it was mounted. */
  readonly anonymous?: Omit<AnonymousVolume, "name">;
  /** For a bind mount, where it was mounted. The path on the host is not recorded, because a restore must not go by it. */
  readonly bind?: MountPoint & PathShape;
  /** Patterns for what the backup lacks, and a restore leaves alone. */
  readonly excluded?: readonly string[];
  /** It was saved only because it is small. */
  readonly isReadOnly?: boolean;
}

export function entryFor(
  { anonymous, shape, mounts, excluded, isReadOnly }: StackVolume,
  kind: VolumeEntry["kind"],
  version?: string,
): VolumeEntry {
  const bind = shape && { ...(mounts[0] as MountPoint), ...shape };
  return { kind, version, anonymous, bind, excluded, isReadOnly };
}

export interface StoredFile {
  /** From the top of its volume. */
  readonly path: string;
  readonly type: "file" | "folder" | "link" | "other";
  readonly size: number;
  readonly modified: string;
  readonly mode: number;
}

export interface StoredVolume extends VolumeEntry {
  /** Throws if it is damaged, and returns its size once it is unpacked. Unless it is `thorough`, nothing is downloaded for this. */
  verify(options: { readonly thorough: boolean }): Promise<number>;
  /** The trimmed contents of those of these files that it has. */
  readFiles(files: readonly string[]): Promise<string[]>;
  withDump(use: (dump: Readable, signal: AbortSignal) => Promise<void>, signal: AbortSignal): Promise<void>;
  /** What is at a path from its top, and under that. `""` is the top itself. Only for files. */
  list(path: string): Promise<StoredFile[]>;
  /** Writes one of those to this machine, somewhere under an empty folder. Returns where. */
  fetch(file: StoredFile, folder: string, signal: AbortSignal): Promise<string>;
  /** Leaves a volume with its files. `name` and `files` are of the same volume. */
  extractTo(name: string, files: VolumeFiles, signal: AbortSignal): Promise<void>;
}

export interface StoredBackup {
  /** In a repository. */
  readonly id?: string;
  readonly project: string;
  readonly created: string;
  /** The Pulumi project and stack that made it. Backups of the first release lack this. */
  readonly stack?: string;
  /** By the volume's key. */
  readonly volumes: Readonly<Record<string, StoredVolume>>;
  /** Pulumi config, by key: sealed in a folder, and plain in a repository, which encrypts all that it holds. */
  readonly secrets?: Sealed;
  readonly config?: Readonly<Record<string, string>>;
  /** By service: the image that wrote its data, with its digest if it has one. Backups of the first release lack this. */
  readonly images?: Readonly<Record<string, string>>;
  /** A folder has them among its sealed secrets. */
  readonly envFiles?: EnvFiles;
  readonly summary?: Summary;
  /** In a repository: the stack's newest backup that raised no doubt. */
  readonly lastSound?: ListedBackup;
}

interface Review {
  /** The keys of what is wanted of the backup, if that is not all. */
  readonly keys?: readonly string[];
  /** The user wants this very backup. */
  readonly isChosen: boolean;
}

/** Throws if a backup was saved with a doubt, and warns if it is chosen. Whether its data or older data is wanted, only the user knows. */
export function reviewDoubts(
  { id, summary, lastSound }: StoredBackup,
  { keys, isChosen }: Review,
  notices: Notices,
): void {
  const mounts = (summary?.mounts ?? []).filter(({ key }) => keys?.includes(key) ?? true);
  const doubts = doubtsOf({ mounts }).map(({ message }) => message);
  if (doubts.length === 0) return;
  const message = `this backup was saved with a doubt: ${doubts.join("; ")}`;
  const better = lastSound
    ? `The newest with no doubt is ${lastSound.id}, of ${lastSound.created}.`
    : "An older one may be better.";
  const chosen = id ? `homeport restore ${id}` : "give its folder, without --verify.";
  if (!isChosen) throw new HomeportError({ message, hint: `${better}\nTo restore this one all the same: ${chosen}` });
  notices.warn(formatProblem({ message, hint: better }));
}
