import { PassThrough, type Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { pack } from "tar-stream";
import type { Engine } from "../engine/engine.ts";
import { SCRATCH_MOUNT, withVolume } from "../engine/scratch.ts";
import type { VolumeAccess } from "../engine/volume-access.ts";
import { openArchive } from "./archive.ts";
import type { Holding } from "./holdings.ts";
import type { Entry } from "./manifest.ts";

/** A verified archive, and the volume that it is for. */
export interface Piece {
  readonly folder: string;
  readonly entry: Entry;
  /** Once it is unpacked. */
  readonly size: number;
  readonly volume: Holding;
}

/** The command that loads it, if only a running service can. */
export function loaderOf({ entry, volume: { backup } }: Piece): readonly string[] | undefined {
  return entry.kind === "dump" && backup && "load" in backup ? backup.load : undefined;
}

/** Puts files into an empty volume, with their owners and modes. */
export async function unpack(access: VolumeAccess, piece: Piece): Promise<void> {
  const { folder, entry, size, volume } = piece;
  const content = openArchive(folder, entry);
  const file = entry.kind === "dump" && volume.backup && "file" in volume.backup ? volume.backup.file : undefined;
  await access.extract(file === undefined ? content : asTar(content, `${SCRATCH_MOUNT.slice(1)}/${file}`, size));
}

function asTar(content: Readable, name: string, size: number): Readable {
  const [tar, output] = [pack(), new PassThrough()];
  const fail = (error: Error): void => void output.destroy(error);
  pipeline(content, tar.entry({ name, size, mode: 0o600 })).then(() => tar.finalize(), fail);
  pipeline(tar, output).catch(fail);
  return output;
}

async function copyInto(engine: Engine, volume: string, image: string, stdin: Readable): Promise<void> {
  await withVolume(engine, { volume, image }, ({ Id }) =>
    engine.run(engine.docker.container.cp({ srcPath: "-", destPath: `${Id}:/` }), { stdin }),
  );
}

export async function copyVolume(engine: Engine, from: string, to: string, image: string): Promise<void> {
  await withVolume(engine, { volume: from, image }, async ({ Id }) => {
    const [stream, failed] = [new PassThrough(), new AbortController()];
    const read = engine.run(engine.docker.container.cp({ srcPath: `${Id}:${SCRATCH_MOUNT}`, destPath: "-" }), {
      stdout: stream,
      signal: failed.signal,
    });
    await Promise.all([read.finally(() => stream.end()), copyInto(engine, to, image, stream)]).finally(() =>
      failed.abort(),
    );
  });
}

/** Gives a dump to a service that has just started on an empty volume. */
export function load(access: VolumeAccess, piece: Piece): Promise<void> {
  return access.load(loaderOf(piece) ?? [], openArchive(piece.folder, piece.entry));
}
