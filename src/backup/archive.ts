import { createHash } from "node:crypto";
import { createReadStream, createWriteStream, existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { PassThrough, pipeline as piped, type Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { constants, createGunzip, createGzip } from "node:zlib";
import { HomeportError, messageOf } from "../core/problem.ts";
import type { Sink } from "../engine/volume-access.ts";
import type { Entry } from "./manifest.ts";

/** Streams what a command prints into a compressed file of mode 600. */
export async function saveOutput(
  produce: (sink: Sink) => Promise<void>,
  file: string,
  signal: AbortSignal,
): Promise<Pick<Entry, "bytes" | "sha256">> {
  const [stdout, gzip, hash, failed] = [
    new PassThrough(),
    createGzip({ level: constants.Z_BEST_SPEED }),
    createHash("sha256"),
    new AbortController(),
  ];
  stdout.pipe(gzip).on("data", (chunk) => hash.update(chunk));
  const written = pipeline(gzip, createWriteStream(file, { mode: 0o600, flags: "wx", flush: true })).catch((error) => {
    // The command must be able to finish writing, or it would never be seen to end.
    stdout.unpipe().resume();
    failed.abort();
    throw writeFailure(error, file);
  });
  const ran = produce({ stdout, signal: AbortSignal.any([signal, failed.signal]) }).finally(() => stdout.end());
  for (const outcome of await Promise.allSettled([written, ran])) {
    if (outcome.status === "rejected") throw outcome.reason;
  }
  return { bytes: statSync(file).size, sha256: hash.digest("hex") };
}

export function writeFailure(error: unknown, file: string): HomeportError {
  const isFull = ["ENOSPC", "EDQUOT"].includes((error as NodeJS.ErrnoException).code ?? "");
  return new HomeportError({
    message: isFull ? "the disk is full" : messageOf(error),
    place: { file },
    hint: "Earlier backups are as they were.",
  });
}

/** Reads the whole archive, and returns its size once it is unpacked. */
export async function verifyArchive(folder: string, { file: name, bytes, sha256 }: Entry): Promise<number> {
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

export function openArchive(folder: string, { file }: Entry): Readable {
  // An error reaches whoever reads the last stream.
  return piped(createReadStream(join(folder, file)), createGunzip(), () => {});
}
