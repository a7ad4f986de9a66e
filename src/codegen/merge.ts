import { compareText } from "../core/data.ts";
import type { Availability } from "../core/version.ts";
import { type Catalog, runsOf } from "./catalog.ts";
import { type Fact, parentKey } from "./facts.ts";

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
  const keys = new Set([""]);
  for (const { facts } of catalog.snapshots) for (const key of facts.keys()) keys.add(key);

  const nodes = new Map<string, Merged<F>>();
  const nodeAt = (key: string): Merged<F> => {
    const known = nodes.get(key);
    if (known) return known;
    const node = mergeKey(catalog, key);
    const parent = parentKey(key, catalog.subject.kind);
    if (parent !== undefined) nodeAt(parent).children.push(node);
    nodes.set(key, node);
    return node;
  };
  for (const key of [...keys].sort(compareText)) nodeAt(key);
  return nodeAt("");
}

function mergeKey<F extends Fact>(catalog: Catalog<F>, key: string): Merged<F> {
  const history: { version: string; fact: F }[] = [];
  for (const { version, facts } of catalog.snapshots) {
    const fact = facts.get(key);
    if (fact) history.push({ version, fact });
  }
  const latest = history.at(-1)?.fact ?? ({} as F);
  const deprecatedSince = history[history.findLastIndex(({ fact }) => !fact.deprecated) + 1]?.version;
  const mayBeHidden = history.some(({ fact }) => fact.hidden ?? fact.deprecated);
  const availability = history.length === 0 ? {} : availabilityOf(catalog, key, mayBeHidden);
  return { key, availability, deprecatedSince, history, latest, children: [] };
}

/** Only proven absence limits anything, and only absence next to a sighting makes a `since` or an `until`. */
function availabilityOf({ subject, snapshots }: Catalog, key: string, mayBeHidden: boolean): Availability {
  const parent = parentKey(key, subject.kind);
  if (parent === undefined) return {};
  const absent: number[] = [];
  for (const [index, { coverage, facts }] of snapshots.entries()) {
    const wouldList = coverage === "full" || (coverage === "visible" && !mayBeHidden);
    if (wouldList && !facts.has(key) && !facts.get(parent)?.partial) absent.push(index);
  }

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
