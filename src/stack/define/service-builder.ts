import { posix } from "node:path";
import type { Service } from "../../../generated/documents/compose-file.ts";
import type { Duration } from "../../core/duration.ts";
import { reportOrThrow } from "../../core/mistakes.ts";
import {
  ANY,
  argumentProblems,
  BOOLEAN,
  oneOf,
  optionProblems,
  optionsObject,
  STRING,
  soundOptions,
} from "../../core/options.ts";
import type { Problem } from "../../core/problem.ts";
import type { Text } from "../../core/text.ts";
import { type Layer, type LayerMethods, layeredBuilder, type Setters } from "../../documents/compose/layers.ts";
import type { Interpolated } from "../../documents/compose/template.ts";
import type { BackupMethod, BackupRule, RollbackPolicy, UpdateRules } from "../plan/plan.ts";
import { BACKUP_METHOD } from "./backup-method.ts";
import type { CallSite } from "./call-site.ts";
import type { JobHandle, NetworkHandle, ServiceHandle, VolumeHandle } from "./handles.ts";
import { soundUpdateRules } from "./update-rules.ts";

export interface FileOptions {
  /** By default `0o644`, or `0o400` for a file with a secret in it. */
  readonly mode?: number;
  /** `user` or `user:group`, by name or number. By default, the user that the container runs as. */
  readonly owner?: string;
}

interface MountOptions {
  readonly readOnly?: boolean;
}

/** Describes a service or job. It has a method for every Compose setting, and each returns a new builder. */
export interface ServiceBuilder
  extends Setters<Service<Text | Interpolated>, ServiceBuilder>,
    LayerMethods<Service<Text | Interpolated>, ServiceBuilder> {
  /** Mounts a volume from `stack.volume()`. Pass `{ readOnly: true }` if the service only reads it. */
  mount(volume: VolumeHandle, path: string, options?: MountOptions): ServiceBuilder;
  /** Joins a network from `stack.network()`. */
  join(network: NetworkHandle): ServiceBuilder;
  /** Puts a file into the container. When its content changes, the service is restarted. */
  file(path: string, content: string | Text, options?: FileOptions): ServiceBuilder;
  /** Waits for services to be healthy and for jobs to succeed. Using a handle, such as `database.url`, does this too. */
  after(...services: readonly (ServiceHandle | JobHandle)[]): ServiceBuilder;
  /** Waits for services to have started, and not to be healthy. It is for those whose own check needs this one. */
  afterStartOf(...services: readonly (ServiceHandle | string)[]): ServiceBuilder;
  /** Sets how long it may take to become healthy or, for a job, to finish. */
  deadline(duration: Duration): ServiceBuilder;
  /** Says when a change that does not become healthy is undone. By default, it always is. */
  rollback(policy: RollbackPolicy): ServiceBuilder;
  /** `false` is for a routed service of which two must never run at once. It is then stopped before it is replaced. */
  startFirst(isAllowed: boolean): ServiceBuilder;
  /** Backs up the mount that a path in the container is on, however large it is: as files, or by a method such as `postgresDump()`. */
  backup(path: string, method?: BackupMethod): ServiceBuilder;
  /** Leaves a mount out of backups, or a path inside one. `*` stands for any part of a name, and `**` for any folders. */
  noBackup(path: string): ServiceBuilder;
  /** A drill does not start it. It is for a service that cannot be healthy without the internet or a device. */
  noDrill(): ServiceBuilder;
  /** A backup does not load its dump into a scratch server to prove it. It is for a database that is too large for that. */
  noProof(): ServiceBuilder;
  /** Has a deploy warn if its `command` lacks a part of its image's own. In `advice`, `{command}` stands for that one. */
  keepsImageCommand(advice: string): ServiceBuilder;
  /** Limits the newer images that `homeport update` gives it. */
  updates(rules: UpdateRules): ServiceBuilder;
}

/** Settings as a plain object, or a function that returns the builder it is given with more on it. */
export type ServiceDefinition = Service<Text | Interpolated> | ((service: ServiceBuilder) => ServiceBuilder);

export interface DraftFile extends FileOptions {
  readonly path: string;
  readonly content: string | Text;
}

export interface ServiceLayer extends Layer {
  readonly site: CallSite;
  readonly file?: DraftFile;
  readonly after?: readonly string[];
  readonly afterStartOf?: readonly string[];
  readonly deadline?: string;
  readonly rollback?: RollbackPolicy;
  readonly startFirst?: boolean;
  readonly backupRule?: BackupRule;
  readonly noDrill?: boolean;
  readonly noProof?: boolean;
  readonly updates?: UpdateRules;
  readonly commandAdvice?: string;
}

/** A name where a handle belongs is taken for what it plainly means. */
function nameOf(handle: { readonly name: string } | string): string {
  return typeof handle === "string" ? handle : handle.name;
}

const FILE_SCHEMA = optionsObject<FileOptions>({ mode: ANY, owner: ANY });
const MOUNT_SCHEMA = optionsObject<MountOptions>({ readOnly: BOOLEAN });
const ROLLBACK_SCHEMA = oneOf<RollbackPolicy>({ always: true, "same-image": true, never: true });

const HOST_PATH = /[/\\]|^(\.\.?|~)$/;

type Addition = Omit<ServiceLayer, "site">;

function mount(volume: VolumeHandle, target: string, options: MountOptions = {}): Addition {
  const { readOnly } = soundOptions("mount()", options, MOUNT_SCHEMA, reportOrThrow);
  const source = nameOf(volume);
  if (typeof source !== "string" || HOST_PATH.test(source)) {
    reportOrThrow([notAVolume(source, target, readOnly)]);
    return {};
  }
  return { settings: { volumes: [{ type: "volume", source, target, read_only: readOnly || undefined }] } };
}

function notAVolume(source: unknown, target: string | undefined, readOnly: boolean | undefined): Problem {
  const isPath = typeof source === "string";
  const bind = [isPath ? source : "./data", target ?? [], readOnly ? "ro" : []].flat().join(":");
  return {
    message: `mount() takes a volume from stack.volume()${isPath ? `, and ${JSON.stringify(source)} is a path` : ""}`,
    hint: `For a path on the host, use a bind mount: .volumes([${JSON.stringify(bind)}]).`,
  };
}

function file(path: string, content: string | Text, options: FileOptions = {}): Addition {
  return { file: { ...soundOptions("file()", options, FILE_SCHEMA, reportOrThrow), path, content } };
}

function afterStartOf(...services: readonly (ServiceHandle | string)[]): Addition {
  const names = services.map(nameOf);
  const conditions = names.map((name) => [name, { condition: "service_started" }]);
  return { afterStartOf: names, settings: { depends_on: Object.fromEntries(conditions) } };
}

function rollback(policy: RollbackPolicy): Addition {
  reportOrThrow(argumentProblems("rollback()", policy, ROLLBACK_SCHEMA));
  return { rollback: policy };
}

function startFirst(isAllowed: boolean): Addition {
  reportOrThrow(argumentProblems("startFirst()", isAllowed, BOOLEAN));
  return { startFirst: isAllowed };
}

function keepsImageCommand(commandAdvice: string): Addition {
  reportOrThrow(argumentProblems("keepsImageCommand()", commandAdvice, STRING));
  return { commandAdvice };
}

function backupRule(call: string, path: string, backup: BackupRule["backup"]): Addition {
  if (typeof path === "string" && /^\/[^\0\n]*$/.test(path)) {
    return { backupRule: { path: posix.resolve(path.replace(/(\/\*\*)+\/?$/, "/")), backup } };
  }
  reportOrThrow([
    {
      message: `${call} takes an absolute path in the container, not ${JSON.stringify(path)}`,
      hint: 'For the mount "./media:/media", that is "/media".',
    },
  ]);
  return {};
}

function backup(path: string, method?: BackupMethod): Addition {
  const problems = method === undefined ? [] : optionProblems("backup()", method, BACKUP_METHOD);
  reportOrThrow(problems);
  return problems.length > 0 ? {} : backupRule("backup()", path, method ?? true);
}

const METHODS: Readonly<Record<string, (...args: never[]) => Addition>> = {
  mount,
  file,
  afterStartOf,
  rollback,
  startFirst,
  keepsImageCommand,
  backup,
  noBackup: (path: string) => backupRule("noBackup()", path, false),
  noDrill: () => ({ noDrill: true }),
  noProof: () => ({ noProof: true }),
  updates: (rules: UpdateRules) => ({ updates: soundUpdateRules(rules) }),
  join: (network: NetworkHandle) => ({ settings: { networks: [nameOf(network)] } }),
  after: (...services: JobHandle[]) => ({ after: services.map(nameOf) }),
  deadline: (deadline: string) => ({ deadline }),
};

export function serviceBuilder(site: CallSite): ServiceBuilder {
  return layeredBuilder<ServiceBuilder, ServiceLayer>(METHODS, (layer) => ({ ...layer, site: site.inner() }));
}
