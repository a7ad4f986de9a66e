// Single files of a snapshot.

import { createWriteStream } from "node:fs";
import { chmod, mkdir, utimes } from "node:fs/promises";
import { join, posix } from "node:path";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { isInside } from "../../../core/paths.ts";
import { connect } from "../../../core/streams.ts";
import type { StoredFile } from "../../stored.ts";
import { unpack } from "../unpack.ts";
import type { Repository } from "./repository.ts";
import type { SnapshotEntry } from "./snapshots.ts";

const TYPES: Readonly<Record<string, StoredFile["type"]>> = { file: "file", dir: "folder", symlink: "link" };
/** Go has other things in the higher bits. */
const PERMISSIONS = 0o777;

/** A line of `restic ls`. The first is the snapshot's, and has no path. */
interface Node {
  readonly path?: string;
  readonly type: string;
  readonly size?: number;
  readonly mtime: string;
  readonly mode?: number;
}

export async function listFiles(repository: Repository, entry: SnapshotEntry, inner: string): Promise<StoredFile[]> {
  const wanted = posix.join(entry.path, inner);
  const command = repository.restic.ls({ snapshotID: entry.snapshot, dirs: wanted, recursive: true });
  const { stdout } = await repository.run(command.globals({ noLock: true }));
  return stdout.flatMap((line) => {
    const { path = "", type, size = 0, mtime, mode = 0 }: Node = JSON.parse(line);
    if (!isInside(path, wanted)) return [];
    const modified = new Date(mtime).toISOString();
    return {
      path: posix.relative(entry.path, path),
      type: TYPES[type] ?? "other",
      size,
      modified,
      mode: mode & PERMISSIONS,
    };
  });
}

/** restic prints a folder as a tar with whole paths, and a file as it is. */
export async function fetchFile(
  repository: Repository,
  entry: SnapshotEntry,
  { path, type, mode, modified }: StoredFile,
  folder: string,
  signal: AbortSignal,
): Promise<string> {
  const source = posix.join(entry.path, path);
  const target = join(folder, type === "folder" ? source : "file");
  const write = async (input: Readable, stop: AbortSignal): Promise<void> => {
    if (type === "folder") return unpack(input, folder, [], stop);
    await pipeline(input, createWriteStream(target, { mode }), { signal: stop });
  };
  await connect((sink) => repository.dump(entry.snapshot, source, sink), write, signal);
  // The tar has no entry for the folder itself.
  if (type === "folder") await mkdir(target, { recursive: true });
  await chmod(target, mode);
  await utimes(target, new Date(modified), new Date(modified));
  return target;
}
