import { createHash } from "node:crypto";
import { createReadStream, createWriteStream, existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { PassThrough, pipeline as piped, type Readable, type Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { constants, createGunzip, createGzip } from "node:zlib";
import { extract } from "tar-stream";
import { mapValues } from "../../../core/data.ts";
import { withDeadline } from "../../../core/deadline.ts";
import { SECOND } from "../../../core/duration.ts";
import { HomeportError, messageOf } from "../../../core/problem.ts";
import type { Sink } from "../../../core/streams.ts";
import { BRIEF } from "../../../engine/docker/limits.ts";
import { SCRATCH_MOUNT } from "../../../engine/volumes/scratch.ts";
import type { StoredBackup, StoredVolume } from "../../stored.ts";
import { fetchFile, listFiles } from "./files.ts";
import type { ArchiveEntry } from "./manifest.ts";
import { readManifest } from "./manifest.ts";

/** Streams what a command prints into a compressed file of mode 600. `size` is that of what it printed. */
export async function saveOutput(
  produce: (sink: Sink) => Promise<void>,
  file: string,
  signal: AbortSignal,
): Promise<Pick<ArchiveEntry, "bytes" | "sha256"> & { readonly size: number }> {
  const stdout = new PassThrough();
  const gzip = createGzip({ level: constants.Z_BEST_SPEED });
  const hash = createHash("sha256");
  const failed = new AbortController();
  stdout.pipe(gzip).on("data", (chunk) => hash.update(chunk));
  const written = writeAll(gzip, file).catch((error) => {
    // The command must be able to finish writing, or it would never be seen to end.
    stdout.unpipe().resume();
    failed.abort();
    throw writeFailure(error, file);
  });
  const ran = produce({ stdout, signal: AbortSignal.any([signal, failed.signal]) }).finally(() => stdout.end());
  for (const outcome of await Promise.allSettled([written, ran])) {
    if (outcome.status === "rejected") throw outcome.reason;
  }
  return { bytes: statSync(file).size, sha256: hash.digest("hex"), size: gzip.bytesWritten };
}

/** A service may be paused meanwhile, so a share that takes nothing more is given up. Waiting for the input is no fault of its own. */
function writeAll(input: Readable, file: string): Promise<void> {
  const output = createWriteStream(file, { mode: 0o600, flags: "wx", flush: true });
  return withDeadline({ waitingFor: "the disk to take more", silence: BRIEF }, ({ signal, progressed }) => {
    output.on("drain", progressed);
    const timer = setInterval(() => output.writableNeedDrain || progressed(), SECOND);
    return pipeline(input, output, { signal }).finally(() => clearInterval(timer));
  });
}

const WRITE_FAILURES: Readonly<Record<string, string>> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk is full",
  ENOTDIR: "this is not a folder",
  EEXIST: "this is not a folder",
  EACCES: "you may not write here",
  EROFS: "this is on a read-only file system",
};

export function writeFailure(error: unknown, file: string, hint = "Earlier backups are as they were."): HomeportError {
  return new HomeportError({
    message: WRITE_FAILURES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error),
    place: { file },
    hint,
  });
}

export function openFolder(folder: string): StoredBackup {
  const manifest = readManifest(folder);
  const stored = (entry: ArchiveEntry): StoredVolume => ({
    ...entry,
    verify: () => verifyArchive(folder, entry),
    readFiles: (files) => readFromArchive(folder, entry, files),
    withDump: (use, signal) => use(openArchive(folder, entry), signal),
    list: (path) => listFiles(openArchive(folder, entry), path),
    fetch: (file, into, signal) => fetchFile(() => openArchive(folder, entry), file, into, signal),
    extractTo: (_, files, signal) => files.replace(openArchive(folder, entry), signal),
  });
  return { ...manifest, volumes: mapValues(manifest.volumes, stored) };
}

/** Reads the whole archive, and returns its size once it is unpacked. */
async function verifyArchive(folder: string, { file: name, bytes, sha256 }: ArchiveEntry): Promise<number> {
  const file = join(folder, name);
  const refuse = (message: string): never => {
    throw new HomeportError({ message, place: { file }, hint: "Nothing was changed. Use another backup." });
  };
  if (!existsSync(file)) refuse("this archive is missing");
  if (statSync(file).size < bytes) refuse(`this archive is cut off: it has ${statSync(file).size} of ${bytes} bytes`);
  const hash = createHash("sha256");
  let size = 0;
  const count = async (chunks: AsyncIterable<Buffer>): Promise<void> => {
    for await (const chunk of chunks) size += chunk.length;
  };
  const stored = createReadStream(file).on("data", (chunk) => hash.update(chunk));
  const isWhole = await pipeline(stored, createGunzip(), count).then(
    () => true,
    () => false,
  );
  return isWhole && hash.digest("hex") === sha256
    ? size
    : refuse("this archive is damaged: it does not match its checksum");
}

export function openArchive(folder: string, { file }: ArchiveEntry): Readable {
  // An error reaches whoever reads the last stream.
  return piped(createReadStream(join(folder, file)), createGunzip(), () => {});
}

/** The trimmed contents of those files that a tar of a volume has. */
async function readFromArchive(folder: string, entry: ArchiveEntry, files: readonly string[]): Promise<string[]> {
  const wanted = files.map((file) => `${SCRATCH_MOUNT.slice(1)}/${file}`);
  const members = extract();
  openArchive(folder, entry).pipe(members as unknown as Writable);
  const found: string[] = [];
  for await (const member of members) {
    if (wanted.includes(member.header.name)) found.push((await text(member as AsyncIterable<Buffer>)).trim());
    else member.resume();
  }
  return found;
}
