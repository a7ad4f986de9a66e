// restic's commands on one repository.

import { PassThrough } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { type BackupOptions, type ResticClient, restic } from "../../../../generated/clients/restic.ts";
import type { Runnable } from "../../../command/command.ts";
import type { Line } from "../../../command/execute.ts";
import { announceWait, withDeadline } from "../../../core/deadline.ts";
import { formatDuration, MINUTE, SECOND } from "../../../core/duration.ts";
import { shellCommand } from "../../../core/shell.ts";
import { shellScript } from "../../../core/shell-script.ts";
import type { Sink } from "../../../core/streams.ts";
import type { Mount, Streams } from "../../../engine/docker/api.ts";
import { isRefusal, refusalOf } from "../../../engine/docker/errors.ts";
import { BRIEF } from "../../../engine/docker/limits.ts";
import type { Helper } from "../../../engine/volumes/helper.ts";
import type { BackupSetup } from "../../setup.ts";
import {
  deliverSecrets,
  describeRepository,
  PRIVATE,
  type RepositoryAccess,
  SSH_LOG,
  sftpOption,
  startHelper,
} from "./container.ts";
import { explainFailure, hasExitCode, isHopeless, LOCKED, type ResticError } from "./errors.ts";

const CUE = `${PRIVATE}/cue`;
/** Another stack may be pruning the same repository. If that is killed, restic takes its lock for stale after 30 minutes. */
const LOCK_PATIENCE = 35 * MINUTE;
const LOCK_RETRY = 20 * SECOND;
/** restic itself gives up on a server after 15 minutes. It never does on a share that hangs. */
const LONGEST_OPENING = 20 * MINUTE;

const INPUT_IF_WHOLE = shellScript("scripts/input-if-whole.sh", import.meta.url);
const INTERRUPT = shellScript("scripts/interrupt.sh", import.meta.url);
const RESTIC = shellScript("scripts/restic.sh", import.meta.url);
const RESTIC_ON_CUE = shellScript("scripts/restic-on-cue.sh", import.meta.url);

type Lines = Record<Line["source"], string[]>;

interface RunOptions {
  readonly stdin?: string;
  /** How long to wait for another's lock. */
  readonly patience?: number;
  /** What the command writes to, in words, if that is not the repository. */
  readonly target?: string;
}

export class Repository {
  readonly restic: ResticClient;

  private constructor(
    private readonly access: RepositoryAccess,
    /** For work on the files beside restic. */
    readonly helper: Helper,
  ) {
    const { setup } = access;
    this.restic = restic.bind({
      globals: { json: true, quiet: true, option: sftpOption(setup) },
    });
  }

  static async use<T>(
    access: RepositoryAccess,
    mounts: readonly Mount[],
    work: (repository: Repository) => Promise<T>,
  ): Promise<T> {
    const helper = await startHelper(access, mounts);
    try {
      await deliverSecrets(helper, access.setup);
      return await work(new Repository(access, helper));
    } catch (error) {
      await helper.run("restic to stop", shellCommand(INTERRUPT), { silence: BRIEF }).catch(() => {});
      throw error;
    } finally {
      await helper.remove();
    }
  }

  /** Runs one of restic's commands, and returns the lines of its two outputs. */
  run(command: Runnable, { patience = LOCK_PATIENCE, stdin, target }: RunOptions = {}): Promise<Lines> {
    return this.#onceUnlocked(patience, () => this.#attempt(plainly(command), { stdin }, target));
  }

  /** The JSON that a command prints last. */
  async ask<Answer>(command: Runnable, options?: RunOptions): Promise<Answer> {
    return lastAnswer(await this.run(command, options));
  }

  /** Makes a snapshot, and returns its id. */
  async backUp(options: BackupOptions, stdin?: string): Promise<string> {
    return snapshotIn(await this.run(this.#backup(options), { stdin }));
  }

  /** Makes a snapshot of one file, which is never on a disk. */
  storeJson(path: string, value: object, tag: readonly string[]): Promise<string> {
    const options = {
      stdinFromCommand: true,
      stdinFilename: path,
      fileDirs: shellCommand(INPUT_IF_WHOLE),
      force: true,
    };
    return this.backUp({ ...options, tag }, JSON.stringify(value, null, 2));
  }

  /** Like `backUp`, but restic reads no file until `copy` is called. By the time of `during`, it has the repository open and locked. */
  backUpOnCue(options: BackupOptions, during: (copy: () => Promise<string>) => Promise<string>): Promise<string> {
    const words = this.#backup({ ...options, excludeFile: CUE }).toArguments();
    const opening = { waitingFor: this.#title, silence: LONGEST_OPENING, signal: this.access.signal };
    return this.#onceUnlocked(LOCK_PATIENCE, async () => {
      const stdin = new PassThrough();
      let onReady = (): void => {};
      const ready = new Promise<void>((resolve) => (onReady = resolve));
      const onLine = ({ text }: Line): unknown => text === "ready" && onReady();
      const running = this.#attempt(shellCommand(RESTIC_ON_CUE, `${PRIVATE}/env`, CUE, ...words), { stdin, onLine });
      const opened = Promise.race([ready, running]);
      // An interruption may end the wait before it has begun.
      opened.catch(() => {});
      try {
        await withDeadline(opening, () => opened);
        return await during(async () => {
          stdin.end("go\n");
          return snapshotIn(await running);
        });
      } finally {
        stdin.end();
      }
    });
  }

  /** Streams a file of a snapshot, or a tar of a folder. */
  async dump(snapshotID: string, file: string, sink: Sink): Promise<void> {
    const command = plainly(this.restic.dump({ snapshotID, file }).globals({ noLock: true }));
    const failed = await refusalOf(this.helper.run(this.#title, command, sink));
    if (failed) throw await this.explain(failed.exitCode, failed.stderr.split("\n"));
  }

  async explain(exitCode: number, stderr: readonly string[], target?: string): Promise<ResticError> {
    const { setup } = this.access;
    const subject = { repository: describeRepository(setup), passwordName: setup.plan.backups.passwordName, target };
    return explainFailure(exitCode, [...(await this.#sshLog()), ...stderr], subject);
  }

  get #title(): string {
    return `restic on ${describeRepository(this.access.setup)}`;
  }

  #backup(options: BackupOptions): Runnable {
    return this.restic.backup({ ...options, host: this.access.setup.plan.project, noScan: true });
  }

  /**
   * restic leaves the lock of a killed run where it is, and would wait behind it for good. `unlock` removes only those whose process
   * has gone. It may take one of its own threads for that process, so it gets a second try before anyone is told of a wait.
   */
  async #onceUnlocked<T>(patience: number, attempt: () => Promise<T>): Promise<T> {
    const { setup, signal } = this.access;
    for (let waits = -2; ; waits++) {
      try {
        return await attempt();
      } catch (error) {
        if (!hasExitCode(error, LOCKED) || waits * LOCK_RETRY >= patience) throw error;
        if (waits === 0) announceWait(describeLockWait(setup, error, patience));
      }
      if (waits >= 0) await sleep(LOCK_RETRY, undefined, { signal }).catch(() => signal?.throwIfAborted());
      await this.#attempt(plainly(this.restic.unlock()), {});
    }
  }

  async #attempt(
    command: readonly string[],
    streams: Pick<Streams, "stdin" | "onLine">,
    target?: string,
  ): Promise<Lines> {
    const { signal } = this.access;
    const lines: Lines = { stdout: [], stderr: [] };
    const hopeless = new AbortController();
    const onLine = (line: Line): void => {
      lines[line.source].push(line.text);
      streams.onLine?.(line);
      if (line.source === "stderr" && isHopeless(lines.stderr)) hopeless.abort();
    };
    const stop = AbortSignal.any([hopeless.signal, signal ?? []].flat());
    try {
      await this.helper.run(this.#title, command, { stdin: streams.stdin, onLine, signal: stop });
      return lines;
    } catch (error) {
      signal?.throwIfAborted();
      if (!isRefusal(error) && !hopeless.signal.aborted) throw error;
      throw await this.explain(isRefusal(error) ? error.exitCode : 1, lines.stderr, target);
    }
  }

  /** A log that cannot be read must not hide the failure that it would explain. */
  async #sshLog(): Promise<string[]> {
    if (!this.access.setup.plan.backups.ssh) return [];
    const { stdout } = await this.helper
      .run("the log of ssh", ["cat", SSH_LOG], { silence: BRIEF })
      .catch(() => ({ stdout: "" }));
    return stdout.split("\n");
  }
}

function plainly(command: Runnable): string[] {
  return shellCommand(RESTIC, `${PRIVATE}/env`, ...command.toArguments());
}

function lastAnswer<Answer>({ stdout }: Lines): Answer {
  return JSON.parse(stdout.findLast((line) => /^[[{]/.test(line)) ?? "null");
}

function snapshotIn(lines: Lines): string {
  return lastAnswer<{ snapshot_id: string }>(lines).snapshot_id;
}

function describeLockWait(setup: BackupSetup, error: ResticError, patience: number): string {
  const [holder = "another program"] = /PID \d+ on \S+/.exec(error.message) ?? [];
  return `Waiting for ${holder}, which has locked the repository ${describeRepository(setup)}. That ends after ${formatDuration(patience)}.`;
}
