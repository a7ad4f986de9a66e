import { posix } from "node:path";
import { buffer } from "node:stream/consumers";
import { extract, type Header, pack } from "tar-stream";
import type { ExitError } from "../../command/errors.ts";
import type { Output } from "../../command/execute.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Engine } from "../docker/engine.ts";
import { isRefusal, refusalOf } from "../docker/errors.ts";
import { BRIEF } from "../docker/limits.ts";
import { realPath } from "./links.ts";

export interface ArchiveFile {
  readonly path: string;
  readonly content: string;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
}

/** The engine copies nothing into or out of a container, because of a mount under a link, and `tar` cannot be run in it either. */
export class UnreachableFilesError extends HomeportError {
  constructor(path: string, refusal: ExitError) {
    super({
      message: `this release of Docker cannot reach ${path} in a container that has a mount under a link, such as /var/run`,
      hint: `${refusal.stderr.trim()}\nStop that container, and run \`homeport up\` for its stack, which then replaces it.`,
    });
  }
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
  const tar = await tarOf(files);
  try {
    await engine.docker.copyIn(container, root, tar);
  } catch (error) {
    if (!isRefusal(error, "absolute-link")) throw error;
    // The link is on the way to a file (moby/moby#53258), or else on the way to a mount.
    if (!(await refusalOf(writeAtRealPaths(engine, container, files, root)))) return;
    if (await refusalOf(runTar(engine, container, ["-x", "-f", "-", "-C", root], tar))) {
      throw new UnreachableFilesError(files.map(({ path }) => path).join(", "), error);
    }
  }
}

async function writeAtRealPaths(
  engine: Engine,
  container: string,
  files: readonly ArchiveFile[],
  root: string,
): Promise<void> {
  const atRealPath = async (file: ArchiveFile): Promise<ArchiveFile> => {
    const { dir, base } = posix.parse(posix.join(root, file.path));
    return { ...file, path: posix.join(await realPath(engine, container, dir), base) };
  };
  await engine.docker.copyIn(container, "/", await tarOf(await Promise.all(files.map(atRealPath))));
}

function tarOf(files: readonly ArchiveFile[]): Promise<Buffer> {
  const archive = pack();
  for (const { path, content, mode, uid, gid } of files) {
    archive.entry({ name: path.slice(1), mode, uid, gid }, content);
  }
  archive.finalize();
  return buffer(archive as AsyncIterable<Buffer>);
}

/** One file's content, or nothing if the container has no such file. */
export async function readFile(engine: Engine, container: string, path: string): Promise<string | undefined> {
  const entry = await readEntry(engine, container, path);
  return entry?.header.type === "file" ? entry.content.toString() : undefined;
}

/** For a file that homeport has put there. One that cannot be reached counts as missing, and so is delivered again. */
export function readDeliveredFile(engine: Engine, container: string, path: string): Promise<string | undefined> {
  return readFile(engine, container, path).catch((error) =>
    error instanceof UnreachableFilesError ? undefined : Promise.reject(error),
  );
}

/** The file or folder at a path, as a tar describes it. */
export async function readEntry(
  engine: Engine,
  container: string,
  path: string,
): Promise<{ readonly header: Header; readonly content: Buffer } | undefined> {
  const tar = await engine.docker.copyOut(container, path).catch((error) => {
    if (isRefusal(error, "absolute-link")) return readWithTar(engine, container, path, error);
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

async function readWithTar(
  engine: Engine,
  container: string,
  path: string,
  refusal: ExitError,
): Promise<Uint8Array | undefined> {
  try {
    return (await runTar(engine, container, ["-c", "-h", "-f", "-", path])).bytes;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    // The engine has the same words for a program that is missing.
    if (isRefusal(error, "no-such-file") && error.stderr.startsWith("tar:")) return undefined;
    throw new UnreachableFilesError(path, refusal);
  }
}

/** A container that was running before its engine got the fault is not replaced for that. Its own `tar` does the engine's work. */
function runTar(engine: Engine, container: string, args: readonly string[], stdin?: Buffer): Promise<Output> {
  const settings = { command: ["tar", ...args], user: "0", env: { LC_ALL: "C" } };
  return engine.docker.exec(container, settings, { title: "tar in a container", silence: BRIEF, stdin });
}
