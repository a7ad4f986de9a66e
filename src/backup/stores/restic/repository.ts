// restic runs on the engine's host, next to the data, in a container that lives as long as one piece of work.

import type { Readable } from "node:stream";
import { type ResticClient, restic } from "../../../../generated/clients/restic.ts";
import type { Runnable } from "../../../command/command.ts";
import type { Line } from "../../../command/execute.ts";
import { mapValues } from "../../../core/data.ts";
import { MASK } from "../../../core/mask.ts";
import { HomeportError } from "../../../core/problem.ts";
import { exportLines, shellCommand } from "../../../core/shell.ts";
import { shellScript } from "../../../core/shell-script.ts";
import type { Sink } from "../../../core/streams.ts";
import { encode } from "../../../core/text.ts";
import type { Mount, Streams } from "../../../engine/docker/api.ts";
import type { Engine } from "../../../engine/docker/engine.ts";
import { isRefusal, missingPathIn, refusalOf } from "../../../engine/docker/errors.ts";
import { ensureImage } from "../../../engine/docker/images.ts";
import { BRIEF } from "../../../engine/docker/limits.ts";
import { Helper } from "../../../engine/volumes/helper.ts";
import type { VolumeTools } from "../../../engine/volumes/tools.ts";
import { expand } from "../../../stack/plan/variables.ts";
import type { BackupSetup } from "../../setup.ts";
import { ownerOf, repositoryPath } from "../../setup.ts";
import { explainFailure, isHopeless, NO_REPOSITORY, ResticError } from "./errors.ts";

/** In memory, since it holds secrets. */
const PRIVATE = "/homeport";
/** restic may exit before it has passed on what ssh said, and that is the only word on why a connection failed. */
const SSH_LOG = `${PRIVATE}/ssh.log`;
const LOCAL_REPOSITORY = "/repository";
const CACHE = "/cache";
/** Another stack may be pruning the same repository. */
const LOCK_PATIENCE = "30m";
/** What Go takes before the `@` of a URL. */
const FIT_FOR_LOGIN = /^([\w.~!$&'()*+,;=:@-]|%[\da-f]{2})*$/i;

const INTERRUPT = shellScript("scripts/interrupt.sh", import.meta.url);
const RESTIC = shellScript("scripts/restic.sh", import.meta.url);
const WRITE_SECRET = shellScript("scripts/write-secret.sh", import.meta.url);

/** What a repository is reached with. */
export interface RepositoryAccess {
  readonly engine: Engine;
  readonly setup: BackupSetup;
  readonly signal?: AbortSignal;
}

/** restic's image has BusyBox, which is enough to look at files. */
export function resticTools({ plan }: BackupSetup): VolumeTools {
  return { project: plan.project, image: plan.backups.images.restic };
}

/** The volume where restic keeps what spares it downloads. It holds no data. */
export function cacheVolume(project: string): string {
  return `homeport-cache.${project}`;
}

/** The repository's address, fit to be shown. */
export function describeRepository({ plan, values }: BackupSetup): string {
  const hidden = mapValues(values, () => MASK);
  return expand(plan.backups.repository, hidden).replace(/(\/\/[^/:@]*):[^/]*@/, "$1@");
}

/** A secret in the login of a `rest:` address is escaped where restic would misread it. One that is fit for a URL stays as it is. */
export function repositoryAddress(template: string, values: BackupSetup["values"]): string {
  const login = /^rest:\w+:\/\/[^/]*@/.exec(template)?.[0] ?? "";
  const escaped = mapValues(values, (value) =>
    FIT_FOR_LOGIN.test(value) ? value : encode(value, "url").replaceAll("%3A", ":"),
  );
  return expand(login, escaped) + expand(template.slice(login.length), values);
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
      globals: { json: true, quiet: true, retryLock: LOCK_PATIENCE, option: sftpOption(setup) },
    });
  }

  static async use<T>(
    access: RepositoryAccess,
    mounts: readonly Mount[],
    work: (repository: Repository) => Promise<T>,
  ): Promise<T> {
    const helper = await startHelper(access, mounts);
    try {
      for (const [name, stdin] of Object.entries(privateFiles(access.setup))) {
        await helper.run("restic to be set up", shellCommand(WRITE_SECRET, `${PRIVATE}/${name}`), {
          stdin,
          silence: BRIEF,
        });
      }
      return await work(new Repository(access, helper));
    } catch (error) {
      await helper.run("restic to stop", shellCommand(INTERRUPT), { silence: BRIEF }).catch(() => {});
      throw error;
    } finally {
      await helper.remove();
    }
  }

  /** Runs one of restic's commands, and returns the lines of its two outputs. */
  async run(command: Runnable, stdin?: Readable): Promise<Record<Line["source"], string[]>> {
    const { signal } = this.access;
    const lines: Record<Line["source"], string[]> = { stdout: [], stderr: [] };
    const hopeless = new AbortController();
    const onLine = ({ source, text }: Line): void => {
      lines[source].push(text);
      if (source === "stderr" && isHopeless(lines.stderr)) hopeless.abort();
    };
    try {
      await this.#start(command, { stdin, onLine, signal: AbortSignal.any([hopeless.signal, signal ?? []].flat()) });
      return lines;
    } catch (error) {
      signal?.throwIfAborted();
      if (!isRefusal(error) && !hopeless.signal.aborted) throw error;
      throw await this.#explain(isRefusal(error) ? error.exitCode : 1, lines.stderr);
    }
  }

  /** The JSON that a command prints last. */
  async ask<Answer>(command: Runnable, stdin?: Readable): Promise<Answer> {
    const { stdout } = await this.run(command, stdin);
    return JSON.parse(stdout.findLast((line) => /^[[{]/.test(line)) ?? "null");
  }

  /** Streams a file of a snapshot, or a tar of a folder. */
  async dump(snapshotID: string, file: string, sink: Sink): Promise<void> {
    const failed = await refusalOf(this.#start(this.restic.dump({ snapshotID, file }).globals({ noLock: true }), sink));
    if (failed) throw await this.#explain(failed.exitCode, failed.stderr.split("\n"));
  }

  #start(command: Runnable, streams: Streams): Promise<unknown> {
    const title = `restic on ${describeRepository(this.access.setup)}`;
    return this.helper.run(title, shellCommand(RESTIC, `${PRIVATE}/env`, ...command.toArguments()), streams);
  }

  async #explain(exitCode: number, stderr: readonly string[]): Promise<ResticError> {
    const { setup } = this.access;
    const subject = { repository: describeRepository(setup), passwordName: setup.plan.backups.passwordName };
    return explainFailure(exitCode, [...(await this.#sshLog()), ...stderr], subject);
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

async function startHelper({ engine, setup }: RepositoryAccess, mounts: readonly Mount[]): Promise<Helper> {
  const { project, backups } = setup.plan;
  const path = repositoryPath(backups, setup.values);
  await ensureImage(engine, backups.images.restic);
  const settings = {
    mounts: [
      ...mounts,
      { source: cacheVolume(project), target: CACHE },
      ...(path ? [{ source: path, target: LOCAL_REPOSITORY }] : []),
    ],
    tmpfs: PRIVATE,
    // Whatever the server can reach, restic can.
    network: "host",
    // By this, restic knows that a lock which a killed backup left is stale.
    hostname: `homeport-${ownerOf(setup)}`,
  };
  return Helper.start(engine, project, backups.images.restic, settings).catch((error) => {
    const missing = missingPathIn(error);
    if (missing === undefined) throw error;
    if (missing !== path) throw new HomeportError({ message: `${missing} has gone from the engine's host` });
    throw new ResticError(NO_REPOSITORY, {
      message: `the folder of the repository, ${path}, is not on the engine's host`,
      hint: "If it is on a disk or a share, mount that. `homeport up` makes a repository only at a new address, so name another folder if this one is lost.",
    });
  });
}

/** By name. They go by standard input, so that no secret is in an argument or in the container's settings. */
function privateFiles({ plan: { backups }, values }: BackupSetup): Record<string, string> {
  const { repository, password, environment, ssh, timeZone } = backups;
  const variables = {
    ...mapValues(environment, (template) => expand(template, values)),
    RESTIC_REPOSITORY: repositoryPath(backups, values) ? LOCAL_REPOSITORY : repositoryAddress(repository, values),
    RESTIC_PASSWORD: expand(password, values),
    RESTIC_CACHE_DIR: CACHE,
    TZ: timeZone ?? "UTC",
  };
  // OpenSSH refuses a key that has Windows line ends, or none at its end.
  const lines = (template: string): string =>
    `${expand(template, values)
      .replace(/^\ufeff|\r/g, "")
      .trim()}\n`;
  return {
    env: exportLines(variables),
    ...(ssh && { key: lines(ssh.key), known_hosts: lines(ssh.knownHosts) }),
  };
}

function sftpOption({ plan }: BackupSetup): string | undefined {
  const options = [
    `UserKnownHostsFile=${PRIVATE}/known_hosts`,
    "BatchMode=yes",
    "ConnectTimeout=30",
    "ServerAliveInterval=60",
  ];
  const flags = [`-i ${PRIVATE}/key`, `-E ${SSH_LOG}`, ...options.map((option) => `-o ${option}`)];
  return plan.backups.ssh && `sftp.args=${flags.join(" ")}`;
}
