import { compareText } from "../core/data.ts";
import type { Availability } from "../core/version.ts";
import { type Catalog, runsOf } from "./catalog.ts";
import { type Coverage, type Fact, isFlagKey, parentKey } from "./facts.ts";

/** One command, flag or setting, over all versions. */
export interface Merged<F extends Fact> {
  readonly key: string;
  readonly availability: Availability;
  /** The version from which it has been deprecated. */
  readonly deprecatedSince?: string;
  /** What each version that has it says, oldest first. */
  readonly history: readonly { readonly version: string; readonly fact: F }[];
  readonly latest: F;
  readonly children: Merged<F>[];
}

/** Merges a catalog's versions into one tree, whose root is the program or the document. */
export function merge<F extends Fact>(catalog: Catalog<F>): Merged<F> {
  const histories = new Map<string, { version: string; fact: F }[]>([["", []]]);
  for (const { version, facts } of catalog.snapshots) {
    for (const [key, fact] of facts) {
      if (!histories.get(key)?.push({ version, fact })) histories.set(key, [{ version, fact }]);
    }
  }
  const keys = [...histories.keys()].sort(compareText);
  const flagged = new Set(catalog.subject.kind === "program" ? keys.filter(isFlagKey).flatMap(withAncestors) : []);

  const nodes = new Map<string, { node: Merged<F>; absent: ReadonlySet<number> }>();
  const nodeAt = (key: string): { node: Merged<F>; absent: ReadonlySet<number> } => {
    const known = nodes.get(key);
    if (known) return known;
    const above = parentKey(key, catalog.subject.kind);
    const parent = above === undefined ? undefined : nodeAt(above);
    const history = histories.get(key) ?? [];
    const listedBy = listingCoverages(history, flagged.has(key));
    const absent = new Set(
      parent && history.length > 0 ? provenAbsences(catalog, key, listedBy, parent) : parent?.absent,
    );
    const node = {
      key,
      availability: availabilityOf(catalog, key, [...absent]),
      deprecatedSince: history[history.findLastIndex(({ fact }) => !fact.deprecated) + 1]?.version,
      history,
      latest: history.at(-1)?.fact ?? ({} as F),
      children: [],
    };
    parent?.node.children.push(node);
    nodes.set(key, { node, absent });
    return { node, absent };
  };
  for (const key of keys) nodeAt(key);
  return nodeAt("").node;
}

function withAncestors(key: string): string[] {
  return key.split(" ").map((_, index, words) => words.slice(0, index + 1).join(" "));
}

/** The kinds of source that would list this, if their version had it. */
function listingCoverages(history: Merged<Fact>["history"], hasFlags: boolean): Coverage[] {
  if (history.some(({ fact }) => fact.hidden ?? fact.deprecated)) return ["full"];
  return hasFlags ? ["full", "visible", "flagged"] : ["full", "visible"];
}

/**
 * The versions that surely lack a key: they lack what holds it, or would have listed it and did not. One that says
 * nothing lacks it too, if it comes before such a version with no sighting since the one before.
 */
function provenAbsences(
  { subject, snapshots }: Catalog,
  key: string,
  listedBy: readonly Coverage[],
  parent: { readonly node: Merged<Fact>; readonly absent: ReadonlySet<number> },
): number[] {
  const isCommand = subject.kind === "program" && !isFlagKey(key);
  const absent: number[] = [];
  let silent: number[] | undefined = [];
  for (const [index, { coverage, facts }] of snapshots.entries()) {
    const holder = facts.get(parent.node.key);
    const isWhole = holder ? isCommand || !holder.partial : parent.node.history.length === 0;
    if (facts.has(key)) silent = undefined;
    else if (parent.absent.has(index) || (isWhole && listedBy.includes(coverage))) {
      absent.push(...(silent ?? []), index);
      silent = [];
    } else silent?.push(index);
  }
  return absent;
}

/** Only absence right next to a sighting makes a `since` or an `until`. Other absences are gaps. */
function availabilityOf({ snapshots }: Catalog, key: string, absent: readonly number[]): Availability {
  const sighting = (index: number): string | undefined =>
    snapshots[index]?.facts.has(key) ? snapshots[index].version : undefined;
  const runs = runsOf(absent);
  const since = runs[0]?.[0] === 0 ? sighting(runs[0][1] + 1) : undefined;
  const final = runs.at(-1);
  const until = final?.[1] === snapshots.length - 1 ? sighting(final[0] - 1) : undefined;
  const gaps = runs
    .slice(since ? 1 : 0, until ? -1 : undefined)
    .map(([first, last]) => [snapshots[first]?.version ?? "", snapshots[last]?.version ?? ""] as const);
  return { ...(since && { since }), ...(until && { until }), ...(gaps.length > 0 && { gaps }) };
}

/** A node's availability, or nothing if it only repeats its parent's. */
export function ownAvailability(node: Merged<Fact>, parent: Merged<Fact> | undefined): Availability {
  return JSON.stringify(node.availability) === JSON.stringify(parent?.availability) ? {} : node.availability;
}

/** What the newest version that says anything about an attribute says. */
export function newest<F extends Fact, K extends keyof F>({ history }: Merged<F>, attribute: K): F[K] | undefined {
  return history.findLast(({ fact }) => fact[attribute] !== undefined)?.fact[attribute];
}

/** Every value that some version takes, unless the newest takes any. */
export function allValues({ history, latest }: Merged<Fact>): Fact["values"] {
  return latest.values && [...new Set(history.flatMap(({ fact }) => fact.values ?? []))];
}
