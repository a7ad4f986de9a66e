import type { Readable } from "node:stream";
import { HomeportError } from "../../core/problem.ts";
import { shellCommand } from "../../core/shell.ts";
import { shellScript } from "../../core/shell-script.ts";
import { printedBy, type Sink } from "../../core/streams.ts";
import { skipping } from "./patterns.ts";
import { SCRATCH_MOUNT } from "./scratch.ts";
import { parseSurvey, type Survey, surveyCommand } from "./survey.ts";
import type { ScriptOptions, ScriptRunner } from "./tools.ts";

const COPY_MOUNT = "/homeport-copy";
const KIBIBYTE = 1024;

const ARCHIVE = shellScript("scripts/archive.sh", import.meta.url);
const COPY = shellScript("scripts/copy.sh", import.meta.url);
const EMPTY = shellScript("scripts/empty.sh", import.meta.url);
const EXTRACT = shellScript("scripts/extract.sh", import.meta.url);
const FLUSH = shellScript("scripts/flush.sh", import.meta.url);
const LIST_TOP = shellScript("scripts/list-top.sh", import.meta.url);
const USAGE = shellScript("scripts/usage.sh", import.meta.url);

/** Where some data is. */
export interface DataPlace {
  /** A volume's name on the engine, or a path on the engine's host. */
  readonly name: string;
  /** Patterns for what in it is to be left alone. */
  readonly excluded?: readonly string[];
}

export interface DiskUsage {
  /** The same for volumes that share their room. */
  readonly disk: string;
  /** In bytes. */
  readonly used: number;
  readonly free: number;
}

/** The command that has the disk which a path is on written out. */
export function flushCommand(path: string): string[] {
  return shellCommand(FLUSH, path);
}

/** The command that measures some files, and the disk that the path `onDisk` is on. */
export function usageCommand(root: string, excluded: readonly string[] | undefined, onDisk = root): string[] {
  return shellCommand(USAGE, onDisk, root, ...skipping(root, excluded));
}

export function parseUsage(output: string, name: string | undefined): DiskUsage {
  const { disk, free, used } =
    /\n(?<disk>.+?) +\d+ +\d+ +(?<free>\d+) +\S+ .*\n(?<used>\d+)\s/.exec(output)?.groups ?? {};
  if (!disk) throw new HomeportError({ message: `cannot measure the volume ${name}`, hint: output });
  return { disk, used: Number(used) * KIBIBYTE, free: Number(free) * KIBIBYTE };
}

/**
 * The files on one volume, wherever that is, or at a path on the engine's host. That may be a single file. A tar has them under
 * a name like `SCRATCH_MOUNT`.
 */
export class VolumeFiles {
  readonly #mounts: ScriptOptions["mounts"];

  constructor(
    private readonly run: ScriptRunner,
    /** With no name, it is an empty volume where a new one would be. */
    private readonly name: string | undefined,
    /** Patterns for what is neither read, counted nor erased. */
    private readonly excluded: readonly string[] = [],
  ) {
    this.#mounts = { [SCRATCH_MOUNT]: name };
  }

  async usage(): Promise<DiskUsage> {
    return parseUsage(await this.#outputOf(usageCommand(SCRATCH_MOUNT, this.excluded)), this.name);
  }

  async survey(): Promise<Survey> {
    return parseSurvey(await this.#outputOf(surveyCommand(SCRATCH_MOUNT, this.excluded)), this.name);
  }

  async isEmpty(): Promise<boolean> {
    const listing = shellCommand(LIST_TOP, SCRATCH_MOUNT, ...skipping(SCRATCH_MOUNT, this.excluded));
    // Silence must not pass for an answer, since what is empty is overwritten with no copy.
    return (await this.#outputOf(listing)) === "end\n";
  }

  archive(sink: Sink): Promise<void> {
    const entry = SCRATCH_MOUNT.slice(1);
    const command = shellCommand(ARCHIVE, "/", entry, ...skipping(entry, this.excluded));
    return this.run(command, { mounts: this.#mounts, ...sink });
  }

  /** Leaves the volume with what a tar holds and nothing else, or empty if there is none. */
  replace(tar: Readable | undefined, signal?: AbortSignal): Promise<void> {
    const command = shellCommand(tar ? EXTRACT : EMPTY, SCRATCH_MOUNT, ...skipping(".", this.excluded));
    return this.run(command, { mounts: this.#mounts, stdin: tar, signal });
  }

  /** Leaves the volume with what another on the same node holds, and nothing else. A volume keeps a single file as `file`. */
  replaceWithCopyOf(other: string, signal?: AbortSignal): Promise<void> {
    const command = shellCommand(COPY, COPY_MOUNT, SCRATCH_MOUNT, ...skipping(".", this.excluded));
    return this.run(command, { mounts: { ...this.#mounts, [COPY_MOUNT]: other }, signal });
  }

  #outputOf(command: readonly string[]): Promise<string> {
    return printedBy((stdout) => this.run(command, { mounts: this.#mounts, stdout }));
  }
}
