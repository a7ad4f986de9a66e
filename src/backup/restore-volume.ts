import { PassThrough, type Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { pack } from "tar-stream";
import { ExitError } from "../command/errors.ts";
import { codeOf, HomeportError, messageOf } from "../core/problem.ts";
import { DatabaseServer, databaseUnit } from "../engine/databases.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { Ownership } from "../engine/volumes/ownership.ts";
import { dataOwnership } from "../engine/volumes/ownership.ts";
import { SCRATCH_MOUNT } from "../engine/volumes/scratch.ts";
import type { VolumeTools } from "../engine/volumes/tools.ts";
import type { Plan } from "../stack/plan/plan.ts";
import type { StackVolume } from "./stack-volume.ts";
import type { StoredVolume } from "./stored.ts";

/** One volume of a backup that has been checked, and the volume that it is for. */
export interface VerifiedArchive {
  readonly entry: StoredVolume | ({ readonly kind: "dump" } & Pick<StoredVolume, "withDump" | "contents">);
  /** Once it is unpacked. */
  readonly size: number;
  readonly volume: StackVolume;
}

export interface Destination {
  readonly orchestrator: Orchestrator;
  readonly plan: Plan;
  readonly signal: AbortSignal;
}

/** The command that loads it, if only a running service can. */
export function loadCommandOf({ entry, volume: { backup } }: VerifiedArchive): readonly string[] | undefined {
  return entry.kind === "dump" && backup && "load" in backup ? backup.load : undefined;
}

/** Leaves a volume with what it must hold before its service starts. For a dump that is loaded, that is nothing. */
export async function fillVolume(
  { orchestrator, plan, signal }: Destination,
  tools: VolumeTools,
  { entry, size, volume }: VerifiedArchive,
): Promise<void> {
  const { name, excluded, backup, service = "", mounts, database } = volume;
  if (database) return;
  const files = await orchestrator.storage.files(tools, name, excluded);
  if (entry.kind === "files") return entry.extractTo(name, files, signal);
  if (!backup || !("file" in backup)) return files.replace(undefined, signal);
  const mountPoint = mounts.find((mount) => mount.service === service)?.path ?? "/";
  const ownership = await dataOwnership(
    orchestrator.engine,
    tools.project,
    plan.services[service]?.spec ?? {},
    mountPoint,
  );
  await entry.withDump((dump, stop) => files.replace(tarWith(dump, backup.file, size, ownership), stop), signal);
}

/** Gives a dump to its service, which must be running. */
export async function loadDump(
  { orchestrator, plan, signal }: Destination,
  values: Readonly<Record<string, string>>,
  archive: VerifiedArchive,
): Promise<void> {
  const { key, service, database } = archive.volume;
  if (database) {
    const server = await DatabaseServer.of(orchestrator.engine, databaseUnit(plan, database));
    return archive.entry.withDump((dump, stop) => server.load(database.name, dump, stop), signal);
  }
  const access = await orchestrator.storage.access(plan, key, values, service);
  await archive.entry
    .withDump((dump, stop) => access.load(loadCommandOf(archive) ?? [], dump, stop), signal)
    .catch((error) => {
      const hint = error instanceof ExitError ? error.problems[0]?.hint : messageOf(error);
      throw new HomeportError({ ...codeOf(error), message: `the dump of ${key} could not be loaded`, hint });
    });
}

function tarWith(dump: Readable, file: string, size: number, { uid, gid, mode }: Ownership): Readable {
  const tar = pack();
  const output = new PassThrough();
  const path = [SCRATCH_MOUNT.slice(1), ...file.split("/")];
  for (let depth = 1; depth < path.length; depth++) {
    tar.entry({ name: path.slice(0, depth).join("/"), type: "directory", uid, gid, mode });
  }
  const fail = (error: Error): unknown => output.destroy(error);
  const entry = tar.entry({ name: path.join("/"), size, uid, gid, mode: 0o600 });
  pipeline(dump, entry).then(() => tar.finalize(), fail);
  pipeline(tar, output).catch(fail);
  return output;
}
