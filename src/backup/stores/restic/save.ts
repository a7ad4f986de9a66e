import { PassThrough, type Readable } from "node:stream";
import type { BackupOptions } from "../../../../generated/clients/restic.ts";
import { ExitError } from "../../../command/errors.ts";
import { canonical } from "../../../core/data.ts";
import { HomeportError } from "../../../core/problem.ts";
import { shellCommand } from "../../../core/shell.ts";
import { shellScript } from "../../../core/shell-script.ts";
import { connect } from "../../../core/streams.ts";
import { runningImages } from "../../../engine/docker/digests.ts";
import { skipping } from "../../../engine/volumes/patterns.ts";
import type { Dump } from "../../dumps.ts";
import { savingOrder } from "../../dumps.ts";
import type { BackupSetup } from "../../setup.ts";
import type { StackVolume } from "../../stack-volume.ts";
import { plainName } from "../../stack-volume.ts";
import type { BackupContext } from "../../steps.ts";
import { whilePaused } from "../../steps.ts";
import { entryFor } from "../../stored.ts";
import { hasExitCode, SOME_FILES_UNREAD } from "./errors.ts";
import { Repository } from "./repository.ts";
import type { SnapshotEntry, SnapshotManifest } from "./snapshots.ts";
import { DATA, DUMPS, EMPTY, FORMAT, MANIFEST, PART, tagsFor, WHOLE } from "./snapshots.ts";

const INPUT_UNLESS_EMPTY = shellScript("scripts/input-unless-empty.sh", import.meta.url);
const STORE_DUMP = shellScript("scripts/store-dump.sh", import.meta.url);
const SURVEY = shellScript("scripts/survey.sh", import.meta.url);

/** A volume's files at one moment. */
interface Survey {
  /** It changes whenever a file does. */
  readonly fingerprint: string;
  readonly size: number;
  readonly hasFiles: boolean;
}

/** Is told the bytes of each volume before anything is stored, and may refuse by throwing. Its answer goes into the manifest. */
export type Review = (
  sizes: ReadonlyMap<StackVolume, number>,
  repository: Repository,
) => Promise<SnapshotManifest["handover"]>;

interface SaveRequest {
  readonly volumes: readonly StackVolume[];
  readonly review: Review;
}

const pathOf = (volume: StackVolume): string => `${DATA}/${plainName(volume)}`;

/** Makes a backup of some volumes, and returns its id. `afterwards` can do more in the same container. */
export async function saveSnapshots(
  context: BackupContext,
  setup: BackupSetup,
  { volumes, review }: SaveRequest,
  afterwards: (repository: Repository, id: string) => Promise<void>,
): Promise<string> {
  const { orchestrator, signal } = context;
  const { dumps, groups } = await savingOrder(orchestrator, setup.plan, setup.values, volumes);
  const mounts = groups.flat().map((volume) => ({ source: volume.name, target: pathOf(volume), readOnly: true }));
  const access = { engine: orchestrator.engine, setup, signal };
  return Repository.use(access, [...mounts, { target: DUMPS }], async (repository) => {
    const backup = new NewBackup(context, setup, repository);
    // All of them before restic stores anything, so that one which fails leaves no snapshot.
    for (const dump of dumps) await backup.addDump(dump);
    const id = await backup.save(groups, review);
    await afterwards(repository, id);
    return id;
  });
}

class NewBackup {
  readonly #created = new Date();
  readonly #entries: Record<string, SnapshotEntry> = {};
  readonly #sizes = new Map<StackVolume, number>();
  #empty: readonly StackVolume[] = [];

  constructor(
    private readonly context: BackupContext,
    private readonly setup: BackupSetup,
    private readonly repository: Repository,
  ) {}

  async addDump({ volume, version, produce }: Dump): Promise<void> {
    const { reporter, signal } = this.context;
    const path = `${DUMPS}/${plainName(volume)}.dump`;
    let size = 0;
    const store = async (stdin: Readable, stop: AbortSignal): Promise<void> => {
      const stored = this.repository.helper.run(
        `the dump of ${volume.key} to be stored`,
        shellCommand(STORE_DUMP, path),
        { stdin, signal: stop },
      );
      size = Number((await stored.catch((error) => Promise.reject(storeFailure(volume, error)))).stdout);
    };
    reporter.note(`Dumping ${volume.key}…`);
    await connect(produce, store, signal);
    this.#entries[volume.key] = { ...entryFor(volume, "dump", version), snapshot: "", path, size };
    this.#sizes.set(volume, size);
  }

  /** Stores the dumps, then the files, and then the manifest. Returns the backup's id. */
  async save(groups: readonly (readonly StackVolume[])[], review: Review): Promise<string> {
    const manifest = new PassThrough();
    const options = {
      stdinFromCommand: true,
      stdinFilename: MANIFEST,
      fileDirs: shellCommand(INPUT_UNLESS_EMPTY),
      force: true,
    };
    // restic is slow to open a repository, so the one that takes the manifest starts now, and waits.
    const whole = this.#snapshot([WHOLE], options, manifest);
    const ended = whole.catch(() => {});
    try {
      const surveys = await this.#survey(groups.flat(), { flush: true });
      for (const [volume, { size }] of surveys) this.#sizes.set(volume, size);
      this.#empty = groups.flat().filter((volume) => !surveys.get(volume)?.hasFiles);
      const handover = await review(this.#sizes, this.repository);
      await this.#saveDumps();
      await this.#saveFiles(groups, surveys);
      manifest.write(await this.#manifest(handover));
    } finally {
      manifest.end();
      await ended;
    }
    return (await whole).slice(0, 8);
  }

  async #saveDumps(): Promise<void> {
    const dumps = Object.entries(this.#entries);
    if (dumps.length === 0) return;
    const snapshot = await this.#snapshot([PART], { fileDirs: dumps.map(([, { path }]) => path), force: true });
    for (const [key, entry] of dumps) this.#entries[key] = { ...entry, snapshot };
  }

  /** Copies all while the services run. Then it pauses each service whose files have changed meanwhile, and copies the changes. */
  async #saveFiles(
    groups: readonly (readonly StackVolume[])[],
    before: ReadonlyMap<StackVolume, Survey>,
  ): Promise<void> {
    const { reporter } = this.context;
    const all = groups.flat();
    if (all.length === 0) return;
    reporter.note(`Saving ${all.map(({ key }) => key).join(", ")}…`);

    const first = await this.#savePart(all).catch((error) => {
      // A running service may delete a file just as restic turns to it.
      if (hasExitCode(error, SOME_FILES_UNREAD)) return undefined;
      throw error;
    });
    const after = await this.#survey(all, { flush: false });
    for (const group of groups) {
      const isSteady = group.every((volume) => before.get(volume)?.fingerprint === after.get(volume)?.fingerprint);
      const snapshot = first && isSteady ? first : await this.#savePaused(group, first);
      for (const volume of group) {
        const size = after.get(volume)?.size ?? 0;
        this.#entries[volume.key] = { ...entryFor(volume, "files"), snapshot, path: pathOf(volume), size };
      }
    }
  }

  async #manifest(handover: SnapshotManifest["handover"]): Promise<string> {
    const { plan, stack, config, envFiles } = this.setup;
    const created = this.#created.toISOString();
    const manifest: SnapshotManifest = {
      format: FORMAT,
      project: plan.project,
      stack,
      created,
      images: await runningImages(this.context.orchestrator, plan.project),
      volumes: this.#entries,
      config,
      envFiles,
      handover,
    };
    return JSON.stringify(canonical(manifest, { sorted: false }), null, 2);
  }

  #savePaused(group: readonly StackVolume[], parent: string | undefined): Promise<string> {
    this.context.reporter.note(
      `Pausing what writes to ${group.map(({ key }) => key).join(", ")}, to save what has changed…`,
    );
    return whilePaused(this.context, group, () => this.#savePart(group, parent));
  }

  #savePart(volumes: readonly StackVolume[], parent?: string): Promise<string> {
    // To restic, these three mean more than they do in our patterns.
    const literal = (pattern: string): string => pattern.replace(/[?[\\]/g, "\\$&");
    const exclude = volumes.flatMap((volume) =>
      (volume.excluded ?? []).map((one) => `${pathOf(volume)}/${literal(one)}`),
    );
    const empty = this.#empty.map((volume) => EMPTY + plainName(volume));
    return this.#snapshot([PART, ...empty], { fileDirs: volumes.map(pathOf), exclude, parent });
  }

  async #snapshot(tags: readonly string[], options: BackupOptions, stdin?: Readable): Promise<string> {
    const { repository, setup } = this;
    const tag = [...tags, ...tagsFor(setup, this.#created)];
    const backup = repository.restic.backup({ ...options, tag, host: setup.plan.project, noScan: true });
    return (await repository.ask<{ snapshot_id: string }>(backup, stdin)).snapshot_id;
  }

  /** With `flush`, a later write to a file that is mapped into memory changes that file's time. */
  async #survey(
    volumes: readonly StackVolume[],
    { flush }: { readonly flush: boolean },
  ): Promise<Map<StackVolume, Survey>> {
    const { signal } = this.context;
    const surveys = new Map<StackVolume, Survey>();
    for (const volume of volumes) {
      const root = pathOf(volume);
      const command = shellCommand(
        SURVEY,
        flush ? "flush" : "no-flush",
        `${DUMPS}/listing`,
        root,
        ...skipping(root, volume.excluded),
      );
      const { stdout } = await this.repository.helper.run(`the list of the files of ${volume.key}`, command, {
        signal,
      });
      surveys.set(volume, JSON.parse(stdout));
    }
    return surveys;
  }
}

function storeFailure({ key }: StackVolume, error: unknown): unknown {
  if (!(error instanceof ExitError)) return error;
  return new HomeportError({
    message: `the dump of ${key} could not be written to the engine's disk`,
    hint: error.stderr.trim(),
  });
}
