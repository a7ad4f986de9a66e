// Backups as folders of plain archives, on the machine that runs the command. A folder gets its name only once it is whole.

import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { canonical, digest, memoized } from "../../../core/data.ts";
import { compactTime } from "../../../core/duration.ts";
import { displayPath, HomeportError } from "../../../core/problem.ts";
import type { Sink } from "../../../core/streams.ts";
import { runningImages } from "../../../engine/docker/digests.ts";
import type { VolumeTools } from "../../../engine/volumes/tools.ts";
import type { Dump } from "../../dumps.ts";
import type { History, ListedBackup, Measure, Summary } from "../../history.ts";
import { historyOf } from "../../history.ts";
import type { StackVolume } from "../../stack-volume.ts";
import { plainName } from "../../stack-volume.ts";
import type { BackupContext } from "../../steps.ts";
import { whilePaused } from "../../steps.ts";
import { entryFor, type StoredVolume } from "../../stored.ts";
import type { Draft, Store } from "../store.ts";
import { openArchive, saveOutput, writeFailure } from "./archive.ts";
import type { ArchiveEntry, Manifest } from "./manifest.ts";
import { formatManifest, MANIFEST, readManifest, summaryOf } from "./manifest.ts";

export interface FolderSettings {
  /** The folder that holds the backups. */
  readonly parent: string;
  readonly owner: Required<Pick<Manifest, "project" | "stack" | "engine">>;
  /** Whether a backup is the stack's own. Nothing, if that cannot be told. */
  readonly isOwn: (manifest: Manifest) => boolean | undefined;
  readonly secrets?: Manifest["secrets"];
  readonly tools: () => Promise<VolumeTools>;
}

/** A backup's id is the name of its folder. */
export function folderStore(context: BackupContext, settings: FolderSettings): Store {
  const { parent, tools } = settings;
  return {
    tools,
    describe: (id) => displayPath(join(parent, id)),
    async open({ files }, work) {
      // Pulled first, so that the files follow the dumps as closely as they can.
      if (files.length > 0) await tools();
      const draft = new FolderDraft(context, settings);
      try {
        draft.begin();
        return await work(draft);
      } catch (error) {
        draft.discard();
        throw error instanceof Error && "syscall" in error ? writeFailure(error, parent) : error;
      }
    },
  };
}

class FolderDraft implements Draft {
  readonly #created = new Date();
  readonly #volumes: Record<string, ArchiveEntry> = {};
  readonly #id: string;
  /** How the names of the owner's unfinished folders end. Others may share the parent folder, and be at work there now. */
  readonly #suffix: string;
  readonly #folder: string;
  /** The folders that look like backups, and whose stack cannot be told. */
  #unknown: readonly string[] = [];
  /** Telling whose one is may take its key to be derived, which is slow by design. */
  readonly #read = memoized((folder) => {
    const manifest = readableManifest(folder);
    return { folder, manifest, owned: manifest && this.settings.isOwn(manifest) };
  });

  constructor(
    private readonly context: BackupContext,
    private readonly settings: FolderSettings,
  ) {
    this.#id = `${settings.owner.project}-${compactTime(this.#created)}`;
    this.#suffix = `.${digest(settings.owner).slice(0, 8)}.unfinished`;
    this.#folder = join(settings.parent, this.#id + this.#suffix);
  }

  /** The owner makes one backup at a time, so any other draft of its own is from a run that was killed. */
  begin(): void {
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    for (const draft of this.#folders((name) => name.endsWith(this.#suffix))) {
      if (draft !== this.#folder) rmSync(draft, { recursive: true });
    }
  }

  discard(): void {
    if (existsSync(this.#folder)) rmSync(this.#folder, { recursive: true });
  }

  async history(): Promise<History> {
    const { owner } = this.settings;
    const pattern = new RegExp(`^${owner.project}-\\d{8}T\\d{6}\\.\\d{3}Z$`);
    const found = this.#folders((name) => pattern.test(name)).map(this.#read);
    this.#unknown = found.flatMap(({ folder, owned }) => (owned === undefined ? folder : []));
    return historyOf(
      found.flatMap(({ folder, manifest, owned }) =>
        manifest && owned ? { ...summaryOf(manifest), id: basename(folder), created: manifest.created } : [],
      ),
    );
  }

  addDump({ volume, version, produce }: Dump): Promise<number> {
    return this.#addArchive(volume, { kind: "dump", version }, produce);
  }

  addContents({ key }: StackVolume, contents: readonly string[]): void {
    this.#volumes[key] = { ...(this.#volumes[key] as ArchiveEntry), contents };
  }

  withDump({ key }: StackVolume, ...[use, signal]: Parameters<StoredVolume["withDump"]>): Promise<void> {
    return use(openArchive(this.#folder, this.#volumes[key] as ArchiveEntry), signal);
  }

  async addFiles(groups: readonly (readonly StackVolume[])[]): Promise<Map<StackVolume, Measure>> {
    const measures: [StackVolume, Measure][] = [];
    for (const group of groups) measures.push(...(await this.#addGroup(group)));
    return new Map(measures);
  }

  async commit(summary: Summary | undefined): Promise<string> {
    const { parent, owner, secrets } = this.settings;
    const images = await runningImages(this.context.orchestrator, owner.project);
    const manifest = {
      ...owner,
      created: this.#created.toISOString(),
      images,
      volumes: this.#volumes,
      summary,
      secrets,
    };
    const text = formatManifest(canonical(manifest, { sorted: false }));
    writeFileSync(join(this.#folder, MANIFEST), text, { mode: 0o600, flush: true });
    renameSync(this.#folder, join(parent, this.#id));
    return this.#id;
  }

  async remove(backups: readonly ListedBackup[]): Promise<void> {
    const { reporter } = this.context;
    for (const folder of backups.map(({ id }) => join(this.settings.parent, id))) {
      // Under a draft's name, a folder that is half removed is not taken for a backup, and the next run removes the rest.
      renameSync(folder, folder + this.#suffix);
      rmSync(folder + this.#suffix, { recursive: true });
      reporter.note(`Removed ${displayPath(folder)}.`);
    }
    for (const folder of this.#unknown) {
      reporter.note(`Kept ${displayPath(folder)}: it does not say which stack made it.`);
    }
  }

  #folders(isWanted: (name: string) => boolean): string[] {
    const { parent } = this.settings;
    return readdirSync(parent).flatMap((name) => (isWanted(name) ? join(parent, name) : []));
  }

  /** Saves one service's volumes during one pause, so that they agree with each other. */
  async #addGroup(volumes: readonly StackVolume[]): Promise<[StackVolume, Measure][]> {
    const { context } = this;
    const { storage } = context.orchestrator;
    const tools = await this.settings.tools();
    const filesOf = ({ name, excluded }: StackVolume) => storage.files(tools, name, excluded);
    const addEach = async (archive: (volume: StackVolume, sink: Sink) => Promise<void>): Promise<void> => {
      for (const volume of volumes) await this.#addArchive(volume, { kind: "files" }, (sink) => archive(volume, sink));
    };
    const measureEach = async (measure: (volume: StackVolume) => Promise<Measure>) => {
      const measures: [StackVolume, Measure][] = [];
      for (const volume of volumes) measures.push([volume, await measure(volume)]);
      return measures;
    };

    const spool = await storage.openSpool?.(tools, volumes);
    if (!spool) {
      await whilePaused(context, volumes, () => addEach(async (volume, sink) => (await filesOf(volume)).archive(sink)));
      return measureEach(async (volume) => (await filesOf(volume)).survey());
    }
    try {
      await whilePaused(context, volumes, () => spool.fill(context.signal));
      const measures = await measureEach(({ name }) => spool.survey(name));
      await addEach(({ name }, sink) => spool.archive(name, sink));
      return measures;
    } finally {
      await spool.close();
    }
  }

  /** Returns its size before it is compressed. */
  async #addArchive(
    volume: StackVolume,
    { kind, version }: Pick<ArchiveEntry, "kind" | "version">,
    produce: (sink: Sink) => Promise<void>,
  ): Promise<number> {
    const { reporter, signal } = this.context;
    const file = `${plainName(volume)}.${kind === "dump" ? "dump" : "tar"}.gz`;
    reporter.note(`Saving ${volume.key}…`);
    const { size, ...saved } = await saveOutput(produce, join(this.#folder, file), signal);
    this.#volumes[volume.key] = { file, ...entryFor(volume, kind, version), ...saved };
    return size;
  }
}

function readableManifest(folder: string): Manifest | undefined {
  try {
    return readManifest(folder);
  } catch (error) {
    if (error instanceof HomeportError) return undefined;
    throw error;
  }
}
