// What the stack's file alone says of each mount: whether it is data, how it is saved, and what in it is left out.

import { homedir } from "node:os";
import { posix, resolve } from "node:path";
import { groupBy, unique, unlessEmpty } from "../core/data.ts";
import { isInside, matchesPattern } from "../core/paths.ts";
import type { Problem } from "../core/problem.ts";
import { isOn, mountsOf } from "../documents/compose/mounts.ts";
import { unescapeAll } from "../documents/compose/template.ts";
import type { AnonymousVolume } from "../engine/volumes/storage.ts";
import type { BackupMethod, BackupRule, Plan, PlannedService } from "../stack/plan/plan.ts";
import { volumeFolder } from "../stack/plan/relations.ts";
import type { MountPoint, StackVolume } from "./stack-volume.ts";
import {
  anonymousVolume,
  isBindMount,
  keepsAnonymousVolumes,
  mountPoint,
  namedVolumes,
  sharedDatabases,
} from "./stack-volume.ts";
import { isSystemPath } from "./system-paths.ts";

/** Why something is in no backup. */
export type Omission = "declined" | "system" | "read-only" | "outside" | "own" | "swarm" | "large" | "missing";

export interface Candidate extends StackVolume {
  readonly omission?: Omission;
  /** The stack has asked for it by name. */
  readonly isWanted?: boolean;
}

export interface Scope {
  readonly plan: Plan;
  /** Folders of the host's that a restore must never write to: the project, and where the backups are. */
  readonly keepOut: readonly string[];
}

interface PlacedRule extends BackupRule, MountPoint {}

/** The path on the engine's host that a bind mount's source stands for. */
export function hostPathOf({ folder }: Plan, source: string): string {
  return resolve(folder, unescapeAll(source).replace(/^~(?=\/|$)/, homedir()));
}

export function candidatesOf(scope: Scope, anonymous: readonly AnonymousVolume[]): Candidate[] {
  const { plan } = scope;
  const all: Candidate[] = [
    ...namedVolumes(plan),
    ...anonymous.filter(({ service }) => keepsAnonymousVolumes(plan, service)).map(anonymousVolume),
    ...bindMounts(plan),
  ];
  const mounts = all.flatMap((one) => one.mounts);
  const ruled = all.map((candidate) => withRules(candidate, rulesOf(plan), mounts));
  return [
    ...ruled.map((one) => (isBindMount(one) ? withNeighbours(one, ruled, scope) : one)),
    ...sharedDatabases(plan),
  ];
}

/** A warning for each rule that is about no mount, and so does nothing. */
export function idleRules(plan: Plan, candidates: readonly Candidate[]): Problem[] {
  const mounts = candidates.flatMap((one) => one.mounts);
  const isIdle = (rule: PlacedRule): boolean =>
    !mountOf(rule, mounts) && !mounts.some((mount) => declines(rule, mount));
  return rulesOf(plan)
    .filter((rule) => Object.hasOwn(plan.services, rule.service) && isIdle(rule))
    .map(({ service, path, backup }) => ({
      message: `${backup ? "backup" : "noBackup"}(${JSON.stringify(path)}) does nothing, since ${service} has no mount there`,
      hint: "Give the path that the data has in the container.",
    }));
}

function servicesOf({ services, dormant, backups }: Plan): [string, PlannedService][] {
  return Object.entries({ ...services, ...dormant.services }).filter(([name]) => name !== backups?.service);
}

function rulesOf(plan: Plan): PlacedRule[] {
  return servicesOf(plan).flatMap(([service, { backupRules = [] }]) =>
    backupRules.map((rule) => ({ ...rule, service })),
  );
}

/** One for each path of the host's, named after a service that writes there. */
function bindMounts(plan: Plan): Candidate[] {
  const uses = servicesOf(plan).flatMap(([service, { kind, spec }]) =>
    mountsOf(spec)
      .filter(({ type }) => type === "bind")
      .map(({ source = "", target = "", read_only }) => ({
        name: hostPathOf(plan, source),
        mount: mountPoint(service, target),
        writes: !isOn(read_only),
        stays: kind === "service" && Object.hasOwn(plan.services, service),
      })),
  );
  return [...groupBy(uses, ({ name }) => name)].map(([name, same]) => {
    const writer = same.find(({ writes, stays }) => writes && stays);
    const mounts = unique([...(writer ? [writer] : []), ...same]).map(({ mount }) => mount);
    return {
      key: keyOf(mounts[0] as MountPoint),
      name,
      service: writer?.mount.service,
      mounts,
      omission: same.some(({ writes }) => writes) ? undefined : "read-only",
    };
  });
}

function keyOf({ service, path }: MountPoint): string {
  return `${service}:${path}`;
}

/** The innermost mount that a rule's path lies on. */
function mountOf({ service, path }: MountPoint, mounts: readonly MountPoint[]): MountPoint | undefined {
  return mounts
    .filter((mount) => mount.service === service && isInside(path, mount.path))
    .sort((a, b) => b.path.length - a.path.length)[0];
}

function declines(rule: PlacedRule, { service, path }: MountPoint): boolean {
  return !rule.backup && rule.service === service && (rule.path === "/" || matchesPattern(path, rule.path));
}

/** Where services disagree about a mount that they share, it is saved. */
function withRules(candidate: Candidate, rules: readonly PlacedRule[], all: readonly MountPoint[]): Candidate {
  const { mounts } = candidate;
  const own = rules.flatMap((rule) => {
    const mount = mounts.find(({ service, path }) => service === rule.service && path === mountOf(rule, all)?.path);
    return mount ? { ...rule, mount, inner: posix.relative(mount.path, rule.path) } : [];
  });
  const excluded = unlessEmpty(unique(own.flatMap(({ backup, inner }) => (!backup && inner) || [])));
  const dumped = own.findLast(({ backup }) => typeof backup === "object");
  const ruled = { ...candidate, excluded };
  if (dumped) {
    const backup = methodUnder(dumped.inner, dumped.backup as BackupMethod);
    return { ...ruled, backup, service: dumped.service, omission: undefined, isKeptOutside: false, isWanted: true };
  }
  if (own.some(({ backup }) => backup)) {
    return {
      ...ruled,
      backup: candidate.backup || undefined,
      omission: undefined,
      isKeptOutside: false,
      isWanted: true,
    };
  }
  const isDeclined = candidate.backup === false || rules.some((rule) => mounts.some((mount) => declines(rule, mount)));
  if (isDeclined) return { ...ruled, omission: "declined" };
  return candidate.isKeptOutside ? { ...ruled, omission: "outside" } : ruled;
}

/** A method names its file from the service's folder, which may be deeper than the mount. */
function methodUnder(folder: string, method: BackupMethod): BackupMethod {
  return "file" in method ? { ...method, file: posix.join(folder, method.file) } : method;
}

/** A folder of the host's may hold what must be saved another way, or not at all. */
function withNeighbours(bind: Candidate, all: readonly Candidate[], { plan, keepOut }: Scope): Candidate {
  const { name, isWanted } = bind;
  if (isSystemPath(name) && !isWanted) return { ...bind, omission: "system" };
  if (keepOut.includes(name)) return { ...bind, omission: "own" };
  if (plan.swarm) return { ...bind, omission: bind.omission ?? "swarm" };
  // Around a mount that is written to, it would take that one's place.
  const isAroundData = all.some(
    (other) => other.omission !== "read-only" && isInside(volumeFolder(plan, other.key) ?? other.name, name),
  );
  const isReadOnly = (bind.omission === "read-only" && !isAroundData) || undefined;
  const apart = all.flatMap((other) =>
    other.backup || other.omission === "declined" ? (volumeFolder(plan, other.key) ?? other.name) : [],
  );
  return {
    ...bind,
    isReadOnly,
    excluded: unlessEmpty(unique([...(bind.excluded ?? []), ...pathsUnder(name, [...apart, ...keepOut])])),
  };
}

/** Those of the paths that lie inside a folder, as seen from there. */
export function pathsUnder(folder: string, paths: readonly string[]): string[] {
  return paths.flatMap((path) => (path !== folder && isInside(path, folder) ? posix.relative(folder, path) : []));
}

/** Whether saving a folder of the host's saves a path too. */
export function covers({ name, excluded = [] }: StackVolume, path: string): boolean {
  return isInside(path, name) && !excluded.some((pattern) => matchesPattern(posix.relative(name, path), pattern));
}
