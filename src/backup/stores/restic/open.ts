import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { mapValues } from "../../../core/data.ts";
import { codeOf, HomeportError } from "../../../core/problem.ts";
import { connect } from "../../../core/streams.ts";
import { flushCommand } from "../../../engine/volumes/files.ts";
import { doubtsOf } from "../../doubts.ts";
import { type History, type ListedBackup, mountIn } from "../../history.ts";
import type { StoredBackup, StoredVolume } from "../../stored.ts";
import type { RepositoryAccess } from "./container.ts";
import { describeRepository } from "./container.ts";
import { fetchFile, listFiles } from "./files.ts";
import { Repository } from "./repository.ts";
import type { Origin, Snapshot, SnapshotEntry, SnapshotManifest } from "./snapshots.ts";
import { closestOrigin, FORMAT, lastPartWith, listOrigins, MANIFEST } from "./snapshots.ts";

export const LATEST = "latest";

const NEVER = new AbortController().signal;

/** `wanted` is an id, or `latest`. */
export function openSnapshot(
  access: RepositoryAccess,
  wanted: string,
): Promise<StoredBackup & { readonly id: string }> {
  return Repository.use(access, [], async (repository) => {
    const origins = await listOrigins(repository, access.setup.plan.project);
    const summary = choose(origins, wanted, access);
    const { id } = summary;
    const manifest = await readManifest(repository, id);
    const origin = origins.find(({ backups, strays }) => [...backups, ...strays].includes(summary)) as Origin;
    const parts = origin.partsOf(origin.snapshots.find(({ short_id }) => short_id === id) as Snapshot);
    // A repair, or a copy to another repository, has given a part another id than the manifest has.
    const current = (entry: SnapshotEntry): SnapshotEntry =>
      parts.some((part) => part.id === entry.snapshot)
        ? entry
        : { ...entry, snapshot: lastPartWith(parts, entry.path)?.id ?? entry.snapshot };
    return {
      ...manifest,
      id,
      // As the listing has it.
      created: summary.created,
      summary,
      lastSound: origin.backups.findLast((backup) => doubtsOf(backup).length === 0),
      volumes: mapValues(manifest.volumes, (entry) => storedVolume(access, current(entry))),
    };
  });
}

/** The tags of the earlier release have no sizes. Those of its last backup are what the next is held against. */
export async function withSizes(repository: Repository, history: History): Promise<History> {
  const last = history.backups.at(-1);
  if (!last || last.sequence) return history;
  const { volumes } = await readManifest(repository, last.id);
  const mounts = Object.entries(volumes).map(([key, { kind, size }]) => ({
    ...mountIn(last, { key }),
    key,
    kind,
    size,
  }));
  return { ...history, backups: history.backups.with(-1, { ...last, mounts }) };
}

async function readManifest(repository: Repository, id: string): Promise<SnapshotManifest> {
  const manifest: SnapshotManifest = JSON.parse(await readText(repository, id, MANIFEST));
  if (manifest.format <= FORMAT) return manifest;
  const message = `this backup has format ${manifest.format}, and this homeport reads ${FORMAT}`;
  throw new HomeportError({ message, hint: "Upgrade homeport." });
}

function choose(origins: readonly Origin[], wanted: string, { setup }: RepositoryAccess): ListedBackup {
  const found =
    wanted === LATEST
      ? closestOrigin(origins, setup)?.backups.at(-1)
      : origins.flatMap(({ backups, strays }) => [...backups, ...strays]).find(({ id }) => wanted.startsWith(id));
  if (found) return found;
  throw new HomeportError({
    message: `the repository ${describeRepository(setup)} has no backup ${wanted === LATEST ? "" : `${wanted} `}of ${setup.plan.project}`,
    hint: "`homeport backups` lists them, and `homeport backup` makes one.",
  });
}

async function readText(repository: Repository, snapshot: string, path: string): Promise<string> {
  let content = "";
  const keep = async (input: Readable): Promise<void> => {
    content = await text(input);
  };
  await connect((sink) => repository.dump(snapshot, path, sink), keep, NEVER);
  return content;
}

function storedVolume(access: RepositoryAccess, entry: SnapshotEntry): StoredVolume {
  const { snapshot, path, size } = entry;
  const inRepository = <T>(work: (repository: Repository) => Promise<T>): Promise<T> =>
    Repository.use(access, [], work);
  return {
    ...entry,

    // restic checks each piece against its hash as it reads it.
    async verify({ thorough }) {
      if (thorough) {
        await inRepository((repository) =>
          repository.run(
            repository.restic.dump({ snapshotID: snapshot, file: path, target: "/dev/null" }).globals({ noLock: true }),
          ),
        );
      }
      return size;
    },

    readFiles: (files) =>
      inRepository(async (repository) => {
        const read = (file: string): Promise<string | string[]> =>
          readText(repository, snapshot, `${path}/${file}`).catch((error) =>
            codeOf(error).code === "restic-no-such-file" ? [] : Promise.reject(error),
          );
        return (await Promise.all(files.map(read))).flat().map((content) => content.trim());
      }),

    withDump: (use, signal) =>
      inRepository((repository) => connect((sink) => repository.dump(snapshot, path, sink), use, signal)),

    list: (inner) => inRepository((repository) => listFiles(repository, entry, inner)),

    fetch: (file, folder, signal) => inRepository((repository) => fetchFile(repository, entry, file, folder, signal)),

    async extractTo(name, files, signal) {
      await files.replace(undefined, signal);
      await Repository.use({ ...access, signal }, [{ source: name, target: path }], async (repository) => {
        const options = {
          snapshotID: snapshot,
          target: "/",
          include: path,
          sparse: true,
          excludeXattr: "security.selinux",
        };
        await repository.run(repository.restic.restore(options).globals({ noLock: true }), {
          target: `the restored files in ${name}`,
        });
        await repository.helper.run(`${name} to be written to disk`, flushCommand(path));
      });
    },
  };
}
