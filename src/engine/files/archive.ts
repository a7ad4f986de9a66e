import { buffer } from "node:stream/consumers";
import { extract, type Header, pack } from "tar-stream";
import { HomeportError } from "../../core/problem.ts";
import type { Engine } from "../docker/engine.ts";
import { isRefusal } from "../docker/errors.ts";

export interface ArchiveFile {
  readonly path: string;
  readonly content: string;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
}

/**
 * Sends files into a container, running or not, through the engine: no file is written on this machine. Podman reaches a mount of a
 * container that does not run only if that is the `root` of their paths.
 */
export async function writeFiles(
  engine: Engine,
  container: string,
  files: readonly ArchiveFile[],
  root = "/",
): Promise<void> {
  if (files.length === 0) return;
  const archive = pack();
  for (const { path, content, mode, uid, gid } of files) {
    archive.entry({ name: path.slice(1), mode, uid, gid }, content);
  }
  archive.finalize();
  await engine.docker.copyIn(container, root, await buffer(archive as AsyncIterable<Buffer>));
}

/** One file's content, or nothing if the container has no such file. */
export async function readFile(engine: Engine, container: string, path: string): Promise<string | undefined> {
  const entry = await readEntry(engine, container, path);
  return entry?.header.type === "file" ? entry.content.toString() : undefined;
}

/** The file or folder at a path, as a tar describes it. */
export async function readEntry(
  engine: Engine,
  container: string,
  path: string,
): Promise<{ readonly header: Header; readonly content: Buffer } | undefined> {
  const tar = await engine.docker.copyOut(container, path).catch((error) => {
    if (isRefusal(error, "no-such-file", "gone")) return undefined;
    throw isRefusal(error)
      ? new HomeportError({ message: `cannot read ${path} in a container`, hint: error.message })
      : error;
  });
  if (!tar) return undefined;
  const entries = extract();
  entries.end(Buffer.from(tar));
  for await (const entry of entries) {
    return { header: entry.header, content: await buffer(entry as AsyncIterable<Buffer>) };
  }
  return undefined;
}
