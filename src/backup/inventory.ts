// Which of a stack's mounts go into a backup, now that the engine can be asked what is there.

import { posix } from "node:path";
import { unique, unlessEmpty } from "../core/data.ts";
import { formatBytes } from "../core/names.ts";
import type { Notices } from "../core/notices.ts";
import type { Problem } from "../core/problem.ts";
import { formatProblem, HomeportError } from "../core/problem.ts";
import { databaseUnit, hasTables } from "../engine/databases.ts";
import type { Engine } from "../engine/docker/engine.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { recordedLinks } from "../engine/sharing/links.ts";
import { inspectHostPaths } from "../engine/volumes/host-paths.ts";
import { realPaths } from "../engine/volumes/real-paths.ts";
import type { AnonymousVolume } from "../engine/volumes/storage.ts";
import type { VolumeTools } from "../engine/volumes/tools.ts";
import type { Plan, PlannedDatabase } from "../stack/plan/plan.ts";
import { databaseClaim } from "../stack/plan/plan.ts";
import { linksToOthers } from "../stack/plan/shared.ts";
import type { Candidate, Omission, Scope } from "./candidates.ts";
import { candidatesOf, covers, idleRules, pathsUnder } from "./candidates.ts";
import { repositoryPath } from "./setup.ts";
import type { StackVolume } from "./stack-volume.ts";
import { isBindMount } from "./stack-volume.ts";

/** A bind mount with more bytes than this may be a library of films, so the stack must say whether it wants it saved. */
export const LARGEST_UNASKED = 10e9;
/** A read-only one with more than this is no set of settings, but someone else's data. */
const LARGEST_READ_ONLY = 10e6;

export interface InventoryItem extends Candidate {
  /** The key of the bind mount that it is saved with, because it lies inside that one. */
  readonly within?: string;
}

export interface Inventory {
  readonly items: readonly InventoryItem[];
  readonly warnings: readonly Problem[];
}

export interface InventoryScope extends Scope {
  /** By variable. The repository's path may have some. */
  readonly values?: Readonly<Record<string, string>>;
  /** Where the backups go, if that is a folder on the engine's host and no repository. */
  readonly folder?: string;
}

type RealPath = (path: string) => string;

/** `tools` is asked only if there are bind mounts to look at. */
export async function takeInventory(
  orchestrator: Orchestrator,
  scope: InventoryScope,
  tools: () => Promise<VolumeTools>,
): Promise<Inventory> {
  const { engine, storage } = orchestrator;
  const planned = oneForEachPath(scope, await storage.anonymous(scope.plan.project));
  const { candidates, real } = await followLinks(engine, scope, planned, tools);
  const wanted = candidates.filter(({ omission, isReadOnly }) => !omission || isReadOnly);
  const questions = wanted
    .filter(isBindMount)
    .map((bind) => ({ path: bind.name, excluded: bind.excluded, countUpTo: largestSaved(bind) }));
  const [volumes, databases, paths] = await Promise.all([
    storage.existing(wanted.flatMap(({ name, database }) => (database ? [] : name))),
    deployedDatabases(orchestrator, scope.plan),
    questions.length > 0 ? tools().then((found) => inspectHostPaths(engine, found, questions)) : undefined,
  ]);
  const asFound = (candidate: Candidate): Candidate => {
    const found = paths?.get(candidate.name);
    if (!wanted.includes(candidate) || [...volumes, ...databases].includes(candidate.name)) return candidate;
    if (!found) return { ...candidate, omission: "missing" };
    const { isSpecial, bytes, inode, ...shape } = found;
    if (isSpecial) return { ...candidate, omission: "system" };
    if (bytes > (largestSaved(candidate) ?? bytes)) return { ...candidate, omission: candidate.omission ?? "large" };
    return { ...candidate, omission: undefined, shape, inode };
  };
  return { items: withNesting(candidates.map(asFound), real), warnings: idleRules(scope.plan, candidates) };
}

/** An anonymous volume may have had a path that the stack now gives another mount. The data is in the one that the container has. */
function oneForEachPath(scope: Scope, anonymous: readonly AnonymousVolume[]): Candidate[] {
  const declared = candidatesOf(scope, []).flatMap(({ mounts }) => mounts);
  const isReplaced = ({ service, path, isDetached }: AnonymousVolume): boolean =>
    Boolean(isDetached) && declared.some((mount) => mount.service === service && mount.path === path);
  const all = candidatesOf(
    scope,
    anonymous.filter((volume) => !isReplaced(volume)),
  );
  return all.filter((one) => !isBindMount(one) || !all.some((other) => other.anonymous && other.key === one.key));
}

/** A link may put the backups themselves inside a bind mount. Links are looked for only where one could matter. */
async function followLinks(
  engine: Engine,
  { plan, values = {}, folder }: InventoryScope,
  planned: readonly Candidate[],
  tools: () => Promise<VolumeTools>,
): Promise<{ candidates: Candidate[]; real: RealPath }> {
  const binds = planned.filter((one) => isBindMount(one) && (!one.omission || one.isReadOnly));
  const stores = [repositoryPath(plan.backups, values) ?? [], folder ?? []].flat();
  const areNested = binds.some((outer) => binds.some((inner) => inner !== outer && covers(outer, inner.name)));
  const paths =
    binds.length > 0 && (areNested || stores.length > 0) ? [...binds.map(({ name }) => name), ...stores] : [];
  const links = paths.length > 0 ? await realPaths(engine, await tools(), paths) : undefined;
  const real: RealPath = (path) => links?.get(path) ?? path;
  const withoutStores = (bind: Candidate): Candidate => {
    if (stores.map(real).includes(real(bind.name))) return { ...bind, omission: "own", isReadOnly: undefined };
    const excluded = unique([...(bind.excluded ?? []), ...pathsUnder(real(bind.name), stores.map(real))]);
    return { ...bind, excluded: unlessEmpty(excluded) };
  };
  return { candidates: planned.map((one) => (binds.includes(one) ? withoutStores(one) : one)), real };
}

function largestSaved({ isWanted, isReadOnly }: Candidate): number | undefined {
  if (isWanted) return undefined;
  return isReadOnly ? LARGEST_READ_ONLY : LARGEST_UNASKED;
}

/** The keys of those in other stacks' servers that a deploy has made. */
async function deployedDatabases(orchestrator: Orchestrator, plan: Plan): Promise<string[]> {
  const servers = linksToOthers(plan).map(([server]) => server);
  const shared = Object.entries(plan.databases ?? {}).filter(([, { server }]) => servers.includes(server));
  const deployed = await Promise.all(shared.map(([, database]) => isDeployed(orchestrator, plan, database)));
  return shared.flatMap(([key], index) => (deployed[index] ? key : []));
}

/** Where no record says whose a database is, its server is asked whether there is anything to save. */
async function isDeployed({ engine, records }: Orchestrator, plan: Plan, database: PlannedDatabase): Promise<boolean> {
  const unit = databaseUnit(plan, database);
  const links = (await recordedLinks(records, unit.stack)).filter(({ data }) => data.service === unit.service);
  const claimant = links.find(({ data }) => data.claims.includes(databaseClaim(unit.name)))?.data.project;
  if (claimant !== undefined) return claimant === plan.project;
  if (links.some(({ data }) => data.project === plan.project)) return false;
  const involved = await Promise.all([
    engine.containersOf(plan.project),
    engine.containersOf(unit.stack, unit.service),
  ]);
  return involved.flat().length > 0 && hasTables(engine, unit);
}

/** A bind mount inside another is saved once, with the outermost. */
function withNesting(candidates: readonly Candidate[], real: RealPath): InventoryItem[] {
  const folders = candidates
    .filter((one) => isBindMount(one) && !one.omission && !one.backup)
    .sort((a, b) => a.name.length - b.name.length);
  // A copy of the outer one would have only the link to what is elsewhere.
  const isReallyInside = (inner: Candidate, outer: Candidate): boolean =>
    real(inner.name) === posix.join(real(outer.name), posix.relative(outer.name, inner.name));
  const outerOf = (inner: Candidate): Candidate | undefined =>
    [undefined, "read-only"].includes(inner.omission)
      ? folders.find((outer) => outer !== inner && covers(outer, inner.name) && isReallyInside(inner, outer))
      : undefined;
  return candidates.map((candidate) => {
    const outer = outerOf(candidate);
    if (outer) return { ...candidate, omission: undefined, within: outer.key };
    // The link is left out, so that a restore neither removes it nor takes the two mounts for one.
    const linked = candidates.filter(
      (inner) =>
        folders.includes(candidate) &&
        inner !== candidate &&
        !inner.omission &&
        covers(candidate, inner.name) &&
        !isReallyInside(inner, candidate),
    );
    const inherited = candidates
      .filter((inner) => outerOf(inner) === candidate)
      .flatMap(({ name, excluded = [] }) => excluded.map((one) => `${posix.relative(candidate.name, name)}/${one}`));
    const apart = pathsUnder(
      candidate.name,
      linked.map(({ name }) => name),
    );
    return { ...candidate, excluded: unlessEmpty([...(candidate.excluded ?? []), ...inherited, ...apart]) };
  });
}

export function savedVolumes({ items }: Inventory): StackVolume[] {
  return items.filter(({ omission, within }) => !omission && !within);
}

/** Data that is in no backup, though the stack has not said that it may be. */
export function unprotected({ items }: Inventory): InventoryItem[] {
  return items.filter(
    ({ omission = "", mounts }) => ["large", "outside", "swarm"].includes(omission) && mounts.length > 0,
  );
}

const REASONS: Readonly<Record<Omission, string>> = {
  declined: "the stack leaves it out",
  system: "it is a socket or a part of the system, and not data",
  "read-only": `it is mounted read-only, and holds more than ${formatBytes(LARGEST_READ_ONLY)} or another mount`,
  outside: "it is external, or has driver_opts",
  own: "it is the project's folder, or holds the backups",
  swarm: "bind mounts are not backed up on Swarm",
  large: `it holds more than ${formatBytes(LARGEST_UNASKED)}, and the stack does not say whether to save it`,
  missing: "it does not exist",
};

/** The names of what a backup of it accounts for: it has them, or they are no data. */
export function coveredBy({ items }: Inventory): string[] {
  return items.flatMap(({ name, omission }) => (!omission || omission === "system" || omission === "own" ? name : []));
}

export function describeProtection({ omission, within, backup, excluded }: InventoryItem): string {
  if (omission) return REASONS[omission];
  if (within) return `it is saved with ${within}`;
  return backup ? "it is dumped" : `its files are saved${excluded ? `, except ${excluded.join(", ")}` : ""}`;
}

export function describeUnprotected(item: InventoryItem): Problem {
  const { service = "", path = "" } = item.mounts[0] ?? {};
  const line = (call: string): string => `stack.patch("${service}", (s) => s.${call}(${JSON.stringify(path)}));`;
  return {
    message: `${item.key} is not backed up: ${describeProtection(item)}`,
    hint: `${item.omission === "swarm" ? "" : `To save it: ${line("backup")}\n`}To leave it out: ${line("noBackup")}`,
  };
}

/**
 * Says what a backup leaves out, and throws if it must not be made. A volume that has yet to be deployed holds nothing. One that is
 * among the `deployed` and has vanished must not go unnoticed in a nightly job.
 */
export function reviewInventory(inventory: Inventory, plan: Plan, deployed: readonly string[], notices: Notices): void {
  for (const problem of [...inventory.warnings, ...unprotected(inventory).map(describeUnprotected)]) {
    notices.warn(formatProblem(problem));
  }
  for (const { key, name } of inventory.items.filter((one) => one.omission === "missing" && isBindMount(one))) {
    notices.warn(`${key} is not backed up, since ${name} does not exist`);
  }
  const missing = inventory.items.filter(
    ({ key, omission, database }) => omission === "missing" && (database || Object.hasOwn(plan.volumes, key)),
  );
  const names = missing.map(({ name }) => name).join(", ");
  if (savedVolumes(inventory).length === 0 || missing.some(({ key }) => deployed.includes(key))) {
    throw new HomeportError(
      names
        ? { message: `the engine does not have ${names}`, hint: "Deploy the stack first." }
        : { message: "the stack has no data to back up", hint: "`homeport backups` lists its mounts." },
    );
  }
  if (names) notices.note(`These are not deployed yet, so there is nothing to save of them: ${names}`);
}
