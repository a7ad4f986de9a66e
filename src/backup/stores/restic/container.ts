// restic runs on the engine's host, next to the data, in a container that lives as long as one piece of work.

import { digest, mapValues } from "../../../core/data.ts";
import { MASK } from "../../../core/mask.ts";
import { HomeportError } from "../../../core/problem.ts";
import { exportLines, shellCommand } from "../../../core/shell.ts";
import { shellScript } from "../../../core/shell-script.ts";
import { encode, secretPath } from "../../../core/text.ts";
import type { Mount } from "../../../engine/docker/api.ts";
import type { Engine } from "../../../engine/docker/engine.ts";
import { missingPathIn } from "../../../engine/docker/errors.ts";
import { ensureImage } from "../../../engine/docker/images.ts";
import { BRIEF } from "../../../engine/docker/limits.ts";
import { Helper } from "../../../engine/volumes/helper.ts";
import type { VolumeTools } from "../../../engine/volumes/tools.ts";
import { expand } from "../../../stack/plan/variables.ts";
import type { BackupSetup } from "../../setup.ts";
import { repositoryPath } from "../../setup.ts";
import { NEW_REPOSITORY_HINT, NO_REPOSITORY, ResticError } from "./errors.ts";

/** In memory, since it holds secrets. */
export const PRIVATE = "/homeport";
/** restic may exit before it has passed on what ssh said, and that is the only word on why a connection failed. */
export const SSH_LOG = `${PRIVATE}/ssh.log`;
const LOCAL_REPOSITORY = "/repository";
const CACHE = "/cache";
/** What Go takes before the `@` of a URL. */
const FIT_FOR_LOGIN = /^([\w.~!$&'()*+,;=:@-]|%[\da-f]{2})*$/i;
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

export async function pulledResticTools({ engine, setup }: RepositoryAccess): Promise<VolumeTools> {
  await ensureImage(engine, setup.plan.backups.images.restic);
  return resticTools(setup);
}

export async function startHelper({ engine, setup }: RepositoryAccess, mounts: readonly Mount[]): Promise<Helper> {
  const { project, backups } = setup.plan;
  const path = repositoryPath(backups, setup.values);
  const { id } = await engine.identity();
  const settings = {
    mounts: [
      ...mounts,
      { source: cacheVolume(project), target: CACHE },
      ...(path ? [{ source: path, target: LOCAL_REPOSITORY }] : []),
    ],
    tmpfs: PRIVATE,
    // Whatever the server can reach, restic can.
    network: "host",
    // By this, restic knows that a lock which a killed backup left is stale. The project's lock lets only one such container take any.
    hostname: `homeport-${digest([id, project])}`,
  };
  return Helper.start(engine, project, backups.images.restic, settings).catch((error) => {
    const missing = missingPathIn(error);
    if (missing === undefined) throw error;
    if (missing !== path) throw new HomeportError({ message: `${missing} has gone from the engine's host` });
    throw new ResticError(NO_REPOSITORY, {
      message: `the folder of the repository, ${path}, is not on the engine's host`,
      hint: `If it is on a disk or a share, mount that.\n${NEW_REPOSITORY_HINT}`,
    });
  });
}

/** They go by standard input, so that no secret is in an argument or in the container's settings. */
export async function deliverSecrets(helper: Helper, setup: BackupSetup): Promise<void> {
  for (const [name, stdin] of Object.entries(privateFiles(setup))) {
    await helper.run("restic to be set up", shellCommand(WRITE_SECRET, `${PRIVATE}/${name}`), {
      stdin,
      silence: BRIEF,
    });
  }
}

/** By name. */
function privateFiles({ plan: { backups }, values }: BackupSetup): Record<string, string> {
  const { repository, password, environment, ssh, timeZone, files = {} } = backups;
  const fileOf = (secret: string): string => `secret-${secret}`;
  const withFiles = (text: string): string =>
    Object.keys(files).reduce((all, name) => all.replaceAll(secretPath(name), `${PRIVATE}/${fileOf(name)}`), text);
  const variables = {
    ...mapValues(environment, (template) => expand(withFiles(template), values)),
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
    ...Object.fromEntries(Object.entries(files).map(([name, template]) => [fileOf(name), expand(template, values)])),
    ...(ssh && { key: lines(ssh.key), known_hosts: lines(ssh.knownHosts) }),
  };
}

export function sftpOption({ plan }: BackupSetup): string | undefined {
  const options = [
    `UserKnownHostsFile=${PRIVATE}/known_hosts`,
    "BatchMode=yes",
    "ConnectTimeout=30",
    "ServerAliveInterval=60",
  ];
  const flags = [`-i ${PRIVATE}/key`, `-E ${SSH_LOG}`, ...options.map((option) => `-o ${option}`)];
  return plan.backups.ssh && `sftp.args=${flags.join(" ")}`;
}
