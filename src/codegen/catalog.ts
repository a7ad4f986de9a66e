import { canonical, compareText, groupBy, isRecord } from "../core/data.ts";
import { compareVersions, parseVersion } from "../core/version.ts";
import { diagnostic, lineOf, readLocated } from "./diagnostic.ts";
import { type Coverage, type Fact, isCatalogName, type Snapshot, type Subject } from "./facts.ts";

const FORMAT = 1;
const TYPE_NAMES = /^(boolean|string|integer|number|duration|bytes|list|pairs|null|object|array|any)$/;
const COVERAGE_RANK: readonly Coverage[] = ["partial", "flagged", "visible", "full"];

/** Facts about one program or format, by version. */
export interface Catalog<F extends Fact = Fact> {
  readonly subject: Subject;
  /** Oldest first. */
  readonly snapshots: readonly Snapshot<F>[];
}

/** Adds versions. Two sources for one version are joined, and the fuller one wins where they disagree. */
export function withSnapshots(catalog: Catalog, added: readonly Snapshot[]): Catalog {
  const byVersion = groupBy([...catalog.snapshots, ...added], ({ version }) => version);
  const snapshots = [...byVersion.values()].map((sources) => sources.reduce(join));
  return { ...catalog, snapshots: snapshots.sort((a, b) => compareVersions(a.version, b.version)) };
}

function join(earlier: Snapshot, later: Snapshot): Snapshot {
  const laterWins = COVERAGE_RANK.indexOf(later.coverage) >= COVERAGE_RANK.indexOf(earlier.coverage);
  const [weak, strong] = laterWins ? [earlier, later] : [later, earlier];
  const facts = new Map(weak.facts);
  for (const [key, fact] of strong.facts) {
    facts.set(key, { ...facts.get(key), partial: undefined, ...canonical(fact) });
  }
  return { ...strong, facts };
}

/** One line a key, each fact with the runs of versions that it holds in, so that a new version makes a small diff. */
export function formatCatalog({ subject, snapshots }: Catalog): string {
  const versions = snapshots.map(({ version }) => version);
  const keys = [...new Set(snapshots.flatMap(({ facts }) => [...facts.keys()]))].sort(compareText);
  const lines = keys.map((key) => {
    const seen = [...snapshots.keys()].filter((index) => snapshots[index]?.facts.has(key));
    const alike = groupBy(seen, (index) => JSON.stringify(canonical(snapshots[index]?.facts.get(key))));
    const facts = [...alike].map(([fact, indexes]) => ({ in: formatRuns(indexes, versions), ...JSON.parse(fact) }));
    return `    ${JSON.stringify(key)}: ${JSON.stringify(facts)}`;
  });
  const coverage = Object.fromEntries(snapshots.map((snapshot) => [snapshot.version, snapshot.coverage]));
  const head = JSON.stringify({ format: FORMAT, subject: canonical(subject), versions: coverage }, null, 2);
  return `${head.slice(0, -2)},\n  "facts": {\n${lines.join(",\n")}\n  }\n}\n`;
}

/** Groups ascending numbers into runs of neighbours, each as first and last. */
export function runsOf(indexes: readonly number[]): [number, number][] {
  const runs: [number, number][] = [];
  for (const index of indexes) {
    const run = runs.at(-1);
    if (run?.[1] === index - 1) run[1] = index;
    else runs.push([index, index]);
  }
  return runs;
}

function formatRuns(indexes: readonly number[], versions: readonly string[]): string {
  return runsOf(indexes)
    .map(([first, last]) => (first === last ? versions[first] : `${versions[first]}..${versions[last]}`))
    .join(" ");
}

export function readCatalog(file: string): Catalog {
  const { value, text } = readLocated(file);
  const refuse = (near: string, message: string, hint = "Restore the file, or scrape it again."): never => {
    throw diagnostic("bad-catalog", message, { file, line: lineOf(text, JSON.stringify(near)) }, hint);
  };
  const { format, subject, versions, facts } = isRecord(value) ? value : refuse("", "this is not a catalog");
  if (typeof format === "number" && format > FORMAT) {
    refuse("format", `this catalog has format ${format}, and this homeport reads ${FORMAT}`, "Upgrade homeport.");
  }
  if (format !== FORMAT || !isRecord(versions) || !isRecord(facts)) return refuse("format", "this is not a catalog");
  if (!isSubject(subject)) return refuse("subject", "the subject needs a kind, a title and a name in lower case");

  const snapshots = Object.entries(versions).map(([version, coverage]) => {
    const sound = parseVersion(version) === version && COVERAGE_RANK.includes(coverage as Coverage);
    if (!sound) refuse(version, `"${version}" is not a version with a coverage of ${COVERAGE_RANK.join(", ")}`);
    return { version, coverage: coverage as Coverage, facts: new Map<string, Fact>() };
  });
  snapshots.sort((a, b) => compareVersions(a.version, b.version));
  const indexOf = new Map(snapshots.map(({ version }, index) => [version, index]));
  for (const [key, entries] of Object.entries(facts)) {
    for (const { fact, indexes } of parseEntries(entries, indexOf, (what) => refuse(key, `"${key}" ${what}`))) {
      for (const index of indexes) snapshots[index]?.facts.set(key, fact);
    }
  }
  return { subject, snapshots };
}

function parseEntries(
  entries: unknown,
  indexOf: ReadonlyMap<string, number>,
  refuse: (what: string) => never,
): { fact: Fact; indexes: number[] }[] {
  if (!Array.isArray(entries) || !entries.every(isRecord)) return refuse("needs a list of facts");
  return entries.map(({ in: runs, ...fact }) => ({
    fact: isFact(fact) ? fact : refuse("has an unknown type, or a value of the wrong kind"),
    indexes: parseRuns(String(runs), indexOf) ?? refuse(`names versions that are not listed: ${runs}`),
  }));
}

function parseRuns(text: string, indexOf: ReadonlyMap<string, number>): number[] | undefined {
  const indexes: number[] = [];
  for (const run of text.split(" ")) {
    const [from = "", to = from] = run.split("..");
    const first = indexOf.get(from);
    const last = indexOf.get(to);
    if (first === undefined || last === undefined) return undefined;
    for (let index = first; index <= last; index++) indexes.push(index);
  }
  return indexes;
}

function isFact({ type, guess, types = [], values = [], usage = "" }: Record<string, unknown>): boolean {
  const named = [type ?? [], guess ?? [], types].flat();
  return (
    Array.isArray(types) &&
    Array.isArray(values) &&
    typeof usage === "string" &&
    named.every((name) => TYPE_NAMES.test(String(name)))
  );
}

function isSubject(value: unknown): value is Subject {
  if (!isRecord(value) || typeof value.title !== "string" || !isCatalogName(value.name)) return false;
  const isRunnable =
    Array.isArray(value.invocations) && Array.isArray(value.versionArguments) && typeof value.syntax === "string";
  return value.kind === "document" || (value.kind === "program" && isRunnable);
}
