import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { mapValues } from "../../../core/data.ts";
import { codeOf, HomeportError } from "../../../core/problem.ts";
import { connect } from "../../../core/streams.ts";
import { flushCommand } from "../../../engine/volumes/files.ts";
import type { StoredBackup, StoredVolume } from "../../stored.ts";
import type { RepositoryAccess } from "./repository.ts";
import { describeRepository, Repository } from "./repository.ts";
import type { ListedBackup, SnapshotEntry, SnapshotManifest } from "./snapshots.ts";
import { FORMAT, listBackups, MANIFEST } from "./snapshots.ts";

export const LATEST = "latest";

const NEVER = new AbortController().signal;

/** `wanted` is an id, or `latest`. */
export function openSnapshot(
  access: RepositoryAccess,
  wanted: string,
): Promise<StoredBackup & { readonly id: string }> {
  return Repository.use(access, [], async (repository) => {
    const { id } = choose(await listBackups(repository, access.setup.plan.project), wanted, access);
    const manifest = await readManifest(repository, id);
    return {
      ...manifest,
      id,
      volumes: mapValues(manifest.volumes, (entry) => storedVolume(access, entry)),
    };
  });
}

export async function readManifest(repository: Repository, id: string): Promise<SnapshotManifest> {
  const manifest: SnapshotManifest = JSON.parse(await readText(repository, id, MANIFEST));
  if (manifest.format <= FORMAT) return manifest;
  const message = `this backup has format ${manifest.format}, and this homeport reads ${FORMAT}`;
  throw new HomeportError({ message, hint: "Upgrade homeport." });
}

/** The latest is the stack's own. If it has none, it is another's, which a restore then asks about. */
function choose(backups: readonly ListedBackup[], wanted: string, { setup }: RepositoryAccess): ListedBackup {
  const found =
    wanted === LATEST
      ? (backups.findLast(({ stack }) => stack === setup.stack) ?? backups.at(-1))
      : backups.find(({ id }) => wanted.startsWith(id));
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
        await repository.run(repository.restic.restore(options).globals({ noLock: true }));
        await repository.helper.run(`${name} to be written to disk`, flushCommand(path));
      });
    },
  };
}
