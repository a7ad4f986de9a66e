// Backups in a restic repository. Files are copied while their services run, and what has changed meanwhile is copied again in a pause.

import type { Readable } from "node:stream";
import type { BackupOptions } from "../../../../generated/clients/restic.ts";
import { ExitError } from "../../../command/errors.ts";
import { canonical, digest } from "../../../core/data.ts";
import { compactTime, parseDuration } from "../../../core/duration.ts";
import { HomeportError } from "../../../core/problem.ts";
import { shellCommand } from "../../../core/shell.ts";
import { shellScript } from "../../../core/shell-script.ts";
import { connect } from "../../../core/streams.ts";
import { runningImages } from "../../../engine/docker/digests.ts";
import type { Survey } from "../../../engine/volumes/survey.ts";
import { parseSurvey, surveyCommand } from "../../../engine/volumes/survey.ts";
import type { Dump, SavingOrder } from "../../dumps.ts";
import type { History, ListedBackup, Summary } from "../../history.ts";
import type { BackupSetup } from "../../setup.ts";
import type { StackVolume } from "../../stack-volume.ts";
import type { BackupContext } from "../../steps.ts";
import { whilePaused } from "../../steps.ts";
import { entryFor, type StoredVolume } from "../../stored.ts";
import type { Draft, Store } from "../store.ts";
import { pulledResticTools } from "./container.ts";
import { hasExitCode, SOME_FILES_UNREAD } from "./errors.ts";
import { withSizes } from "./open.ts";
import { removeBackups } from "./remove.ts";
import { Repository } from "./repository.ts";
import type { Origin, Snapshot, SnapshotEntry, SnapshotManifest } from "./snapshots.ts";
import {
  DUMPS,
  FORMAT,
  hasFiles,
  hasTag,
  MANIFEST,
  originTags,
  ownOrigin,
  PART,
  pathOf,
  summaryTags,
  tag,
  tagValues,
  WHOLE,
} from "./snapshots.ts";

const STORE_DUMP = shellScript("scripts/store-dump.sh", import.meta.url);
/** With the time to let it run again, no service is frozen for two minutes. */
const DEFAULT_MAX_PAUSE = "90s";

type Surveys = Map<StackVolume, Survey>;

export function repositoryStore(context: BackupContext, setup: BackupSetup): Store {
  const access = { engine: context.orchestrator.engine, setup, signal: context.signal };
  return {
    tools: () => pulledResticTools(access),
    describe: (id) => `the backup ${id}`,
    open(order, work) {
      // The files of a database are saved too if its dump does not load back.
      const databases = order.dumps.flatMap(({ volume }) => (volume.database ? [] : volume));
      const mounts = [...databases, ...order.files].map((volume) => ({
        source: volume.name,
        target: pathOf(volume),
        readOnly: true,
      }));
      const scratch = order.dumps.length > 0 ? [{ target: DUMPS }] : [];
      return Repository.use(access, [...mounts, ...scratch], (repository) =>
        work(new RepositoryDraft(context, setup, repository, order)),
      );
    },
  };
}

class RepositoryDraft implements Draft {
  readonly #created = new Date();
  readonly #entries: Record<string, SnapshotEntry> = {};
  /** Those of the manifest's snapshot that say where the files are. */
  readonly #tags: string[] = [];
  /** Their paths. */
  readonly #dumps: string[] = [];
  #origin: Origin | undefined;
  /** With no dump to wait for, the files are listed while restic opens the repository. */
  readonly #earlySurveys: Promise<Surveys> | undefined;

  constructor(
    private readonly context: BackupContext,
    private readonly setup: BackupSetup,
    private readonly repository: Repository,
    { dumps, files }: SavingOrder,
  ) {
    this.#earlySurveys = dumps.length === 0 ? this.#survey(files, { flush: true }) : undefined;
    this.#earlySurveys?.catch(() => {});
  }

  async history(): Promise<History> {
    this.#origin = await ownOrigin(this.repository, this.setup);
    return withSizes(this.repository, this.#origin);
  }

  /** It waits on the engine's disk, so that a dump which fails leaves no snapshot. */
  async addDump({ volume, version, produce }: Dump): Promise<number> {
    const { reporter, signal } = this.context;
    const path = pathOf(volume, "dump");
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
    this.#dumps.push(path);
    return size;
  }

  addContents({ key }: StackVolume, contents: readonly string[]): void {
    this.#entries[key] = { ...(this.#entries[key] as SnapshotEntry), contents };
  }

  withDump(volume: StackVolume, ...[use, signal]: Parameters<StoredVolume["withDump"]>): Promise<void> {
    const command = ["cat", pathOf(volume, "dump")];
    return connect((sink) => this.repository.helper.run(`the dump of ${volume.key}`, command, sink), use, signal);
  }

  async addFiles(groups: readonly (readonly StackVolume[])[]): Promise<Surveys> {
    const all = groups.flat();
    if (all.length === 0) return new Map();
    this.context.reporter.note(`Saving ${all.map(({ key }) => key).join(", ")}…`);
    const before = await (this.#earlySurveys ?? this.#survey(all, { flush: true }));
    const fingerprints = [...before].map(([volume, { fingerprint }]) => [pathOf(volume), fingerprint]);
    const state = tag("files", digest([fingerprints, this.#origin?.checks ?? 0]));
    const unchanged = this.#unchangedPart(state);
    if (unchanged) {
      this.#tags.push(state, tag("part", tagValues(unchanged, "backup")[0] ?? ""));
      this.#enter(before, unchanged.id);
      return before;
    }

    const first = await this.repository.backUp(this.#partOptions(all)).catch((error) => {
      // A running service may delete a file just as restic turns to it.
      if (hasExitCode(error, SOME_FILES_UNREAD)) return undefined;
      throw error;
    });
    const after = await this.#survey(all, { flush: false });
    const hasChanged = (volume: StackVolume): boolean =>
      before.get(volume)?.fingerprint !== after.get(volume)?.fingerprint;
    const changed = groups.filter((group) => !first || group.some(hasChanged));
    if (first) this.#enter(after, first);
    if (changed.length === 0) this.#tags.push(state);
    for (const group of changed) {
      for (const [volume, survey] of await this.#addPaused(group, first)) after.set(volume, survey);
    }
    return after;
  }

  async commit(summary: Summary | undefined): Promise<string> {
    const { plan, stack, config, envFiles } = this.setup;
    const [images] = await Promise.all([runningImages(this.context.orchestrator, plan.project), this.#storeDumps()]);
    const manifest: SnapshotManifest = {
      format: FORMAT,
      project: plan.project,
      stack,
      created: this.#created.toISOString(),
      images,
      volumes: this.#entries,
      config,
      envFiles,
    };
    const tags = this.#tagged(WHOLE, ...this.#tags, ...(summary ? summaryTags(summary) : []));
    return (await this.repository.storeJson(MANIFEST, canonical(manifest, { sorted: false }), tags)).slice(0, 8);
  }

  remove(backups: readonly ListedBackup[]): Promise<void> {
    return removeBackups(this.repository, this.#origin as Origin, backups, this.context.reporter);
  }

  /**
   * The part of the last backup, if no file has changed since. restic would go by the same names, sizes and times, and store nothing.
   * Around a repair it must look all the same, since it then stores again what the repository has lost.
   */
  #unchangedPart(state: string): Snapshot | undefined {
    const { backups, snapshots, partsOf, isDamaged } = this.#origin as Origin;
    const whole = snapshots.find((snapshot) => snapshot.short_id === backups.at(-1)?.id && hasTag(snapshot, state));
    if (!whole || isDamaged) return undefined;
    return partsOf(whole).find((part) => hasFiles(part) && !part.original);
  }

  async #addPaused(group: readonly StackVolume[], parent: string | undefined): Promise<Surveys> {
    const { context, repository, setup } = this;
    const limit = parseDuration(setup.plan.backups.maxPause ?? DEFAULT_MAX_PAUSE);
    context.reporter.note(
      `Pausing what writes to ${group.map(({ key }) => key).join(", ")}, to save what has changed…`,
    );
    const snapshot = await repository.backUpOnCue({ ...this.#partOptions(group), parent }, (copy) =>
      whilePaused(context, group, copy, limit),
    );
    const surveys = await this.#survey(group, { flush: false });
    this.#enter(surveys, snapshot);
    return surveys;
  }

  async #storeDumps(): Promise<void> {
    if (this.#dumps.length === 0) return;
    const snapshot = await this.repository.backUp({ fileDirs: this.#dumps, force: true, tag: this.#tagged(PART) });
    for (const [key, entry] of Object.entries(this.#entries)) {
      if (entry.kind === "dump") this.#entries[key] = { ...entry, snapshot };
    }
  }

  #enter(surveys: Surveys, snapshot: string): void {
    for (const [volume, { size }] of surveys) {
      this.#entries[volume.key] = { ...entryFor(volume, "files"), snapshot, path: pathOf(volume), size };
    }
  }

  #partOptions(volumes: readonly StackVolume[]): BackupOptions {
    // To restic, these three mean more than they do in our patterns.
    const literal = (pattern: string): string => pattern.replace(/[?[\\]/g, "\\$&");
    const exclude = volumes.flatMap((volume) =>
      (volume.excluded ?? []).map((one) => `${pathOf(volume)}/${literal(one)}`),
    );
    return { fileDirs: volumes.map((volume) => pathOf(volume)), exclude, tag: this.#tagged(PART) };
  }

  #tagged(...tags: string[]): string[] {
    return [...tags, ...originTags(this.setup), tag("backup", compactTime(this.#created))];
  }

  async #survey(volumes: readonly StackVolume[], { flush }: { readonly flush: boolean }): Promise<Surveys> {
    const { signal } = this.context;
    const surveys: Surveys = new Map();
    for (const volume of volumes) {
      const command = surveyCommand(pathOf(volume), volume.excluded, { flush });
      const { stdout } = await this.repository.helper.run(`the list of the files of ${volume.key}`, command, {
        signal,
      });
      surveys.set(volume, parseSurvey(stdout, volume.key));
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
