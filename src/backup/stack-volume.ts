import { posix } from "node:path";
import { digest } from "../core/data.ts";
import { dependencyOrder } from "../core/graph.ts";
import { isHostPath } from "../core/paths.ts";
import { volumeMounts } from "../documents/compose/mounts.ts";
import { unescapeAll } from "../documents/compose/template.ts";
import type { DataPlace } from "../engine/volumes/files.ts";
import type { PathShape } from "../engine/volumes/host-paths.ts";
import type { AnonymousVolume } from "../engine/volumes/storage.ts";
import type { Plan, PlannedDatabase, PlannedVolume } from "../stack/plan/plan.ts";
import { databaseKey, isExternal } from "../stack/plan/plan.ts";
import { serviceGraph, usersOfDatabase, volumeNameIn, writerOf } from "../stack/plan/relations.ts";
import { linksToOthers } from "../stack/plan/shared.ts";

/** Where a service sees a volume or a path of the host's. */
export interface MountPoint {
  readonly service: string;
  readonly path: string;
}

/** A place where the stack keeps data: a named volume, an anonymous one, or what a bind mount leads to. */
export interface StackVolume extends DataPlace, Pick<PlannedVolume, "backup" | "format" | "upgrades" | "placement"> {
  /** Its name in the stack. For one that has none, its service and path. */
  readonly key: string;
  /** Absent if no service that is deployed writes to it. */
  readonly service?: string;
  readonly mounts: readonly MountPoint[];
  /** In a restore, all the services that see some of its data. */
  readonly users?: readonly string[];
  readonly anonymous?: Omit<AnonymousVolume, "name">;
  /** For a bind mount whose path exists. */
  readonly shape?: PathShape;
  readonly inode?: string;
  /** A bind mount that no service can write to, and that the stack has not asked to have saved. */
  readonly isReadOnly?: boolean;
  /** Its data is someone else's to keep: it is external, a network share, or a folder of the host's. */
  readonly isKeptOutside?: boolean;
  /** It is no volume, but one database of a server's. Its `service` is the job that makes it. */
  readonly database?: PlannedDatabase;
}

export function databaseVolume(plan: Plan, database: PlannedDatabase): StackVolume {
  const { job, name, commands } = database;
  const key = databaseKey(database);
  const users = usersOfDatabase(plan, database);
  const mounts = users.map((service) => ({ service, path: `database ${name}` }));
  return { key, name: key, service: job, mounts, users, backup: commands, database };
}

/** Those in a server of the stack's own are saved with that server. */
export function sharedDatabases(plan: Plan): StackVolume[] {
  const links = linksToOthers(plan).map(([key]) => key);
  return Object.values(plan.databases ?? {}).flatMap((one) =>
    links.includes(one.server) ? databaseVolume(plan, one) : [],
  );
}

/** Also those of the services whose profile is off. */
export function namedVolumes(plan: Plan): StackVolume[] {
  const services = Object.entries({ ...plan.dormant.services, ...plan.services });
  return Object.entries({ ...plan.volumes, ...plan.dormant.volumes }).map(
    ([key, { spec, backup, format, upgrades, placement, isFolder }]) => ({
      key,
      name: volumeNameIn(plan, key),
      service: writerOf(plan, key)?.[0],
      mounts: services.flatMap(([service, planned]) =>
        volumeMounts(planned.spec).flatMap(({ source, target = "" }) =>
          source === key ? mountPoint(service, target) : [],
        ),
      ),
      backup,
      format,
      upgrades,
      placement,
      isKeptOutside: isExternal(spec) || (spec.driver_opts !== undefined && !isFolder),
    }),
  );
}

export function mountPoint(service: string, target: string): MountPoint {
  return { service, path: posix.resolve("/", unescapeAll(target)) };
}

export function anonymousVolume({ name, isDetached, ...anonymous }: AnonymousVolume): StackVolume {
  const { service, path, replica } = anonymous;
  return {
    key: `${service}${replica > 1 ? `#${replica}` : ""}:${path}`,
    name,
    service,
    mounts: [{ service, path }],
    anonymous,
  };
}

export function isBindMount({ name }: StackVolume): boolean {
  return isHostPath(name);
}

/** A job's anonymous volumes go with its container, so they are no data. */
export function keepsAnonymousVolumes({ services, dormant }: Plan, service: string): boolean {
  return (services[service] ?? dormant.services[service])?.kind === "service";
}

/** Its key, in the characters that a file's or a volume's name can have. */
export function plainName({ key }: Pick<StackVolume, "key">): string {
  return key.includes(":") ? `${key.replace(/[^\w.]+/g, "-").slice(0, 60)}-${digest(key).slice(0, 6)}` : key;
}

/**
 * Databases first: a row that points at a file which the backup lacks does harm, and a file that no row knows does none.
 * Among the rest, a service comes after those that it depends on, for the same reason.
 */
export function inBackupOrder(plan: Plan, volumes: readonly StackVolume[]): StackVolume[] {
  const services = dependencyOrder(serviceGraph(plan));
  const isDatabase = ({ backup, format }: StackVolume): number => Number(Boolean(backup || format));
  const position = ({ service = "" }: StackVolume): number => services.indexOf(service);
  return volumes.toSorted((a, b) => isDatabase(b) - isDatabase(a) || position(a) - position(b));
}
