import { HomeportError } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import { compareVersions, describeAvailability, isLimited, lacks, parseVersion } from "../core/version.ts";
import type { Catalog } from "./catalog.ts";
import { describeTypes, flagName, linkTo } from "./commands.ts";
import { type CommandFact, type Fact, isFlagKey, type SettingFact } from "./facts.ts";
import { allValues, type Merged, merge, newest } from "./merge.ts";
import { settingTypes } from "./settings.ts";

type Node = Merged<CommandFact & SettingFact>;

/** What a catalog knows of one command, flag or setting, as labelled lines. */
export function explain(catalog: Catalog, words: readonly string[]): { key: string; lines: [string, string][] } {
  const { subject, snapshots } = catalog;
  const isProgram = subject.kind === "program";
  const node = nodeAt(catalog, words);
  const oldest = snapshots[0]?.version;
  const latest = snapshots.at(-1)?.version;
  const children = isProgram ? node.children.map(({ key }) => flagName(key)) : namedBelow(node).map(nameOf);
  const lines: [string, unknown][] = [
    ["usage", newest(node, "usage")],
    ["type", isProgram ? isFlagKey(node.key) && describeTypes(node) : settingTypes(node).join(" or ")],
    ["short", newest(node, "short")?.replace(/^/, "-")],
    ["values", allValues(node)?.join(", ")],
    ["default", node.latest.default?.toString()],
    [
      "versions",
      isLimited(node.availability) ? describeAvailability(node.availability) : `all known, ${oldest} to ${latest}`,
    ],
    ["deprecated", node.deprecatedSince && `since ${node.deprecatedSince}`],
    [isProgram ? "commands" : "settings", children.filter((name) => !name.startsWith("-")).join(", ")],
    ["flags", children.filter((name) => name.startsWith("-")).join(", ")],
    [
      "see",
      subject.kind === "program"
        ? linkTo(
            node.key.split(" ").filter((word) => /^\w/.test(word)),
            subject,
          )
        : subject.link,
    ],
  ];
  return { key: node.key, lines: lines.filter((line): line is [string, string] => Boolean(line[1])) };
}

function nodeAt(catalog: Catalog, words: readonly string[]): Node {
  const { kind, name } = catalog.subject;
  const root = merge(catalog) as Node;
  if (kind === "program") {
    return words.reduce((parent, word) => commandStep(parent, word.replace(/=.*/s, ""), name), root);
  }
  const steps = words.flatMap((word) => word.replace(/\[\d*\]/g, "").split(".")).filter(Boolean);
  return steps.reduce((parent, step) => settingStep(parent, step, name), root);
}

function commandStep(parent: Node, word: string, tool: string): Node {
  const isNamed = (child: Node): boolean => flagName(child.key) === word;
  const found = parent.children.find(isNamed) ?? parent.children.findLast((child) => `-${child.latest.short}` === word);
  return (
    found ??
    unknown(
      tool,
      parent,
      word,
      parent.children.map(({ key }) => flagName(key)),
    )
  );
}

/** A path may leave out the names that users choose, or give one: `services.image`, `services.web.image`. */
function settingStep(parent: Node, word: string, tool: string): Node {
  const below = namedBelow(parent);
  const found = below.find((child) => nameOf(child) === word) ?? parent.children.find((child) => nameOf(child) === "*");
  return found ?? unknown(tool, parent, word, below.map(nameOf));
}

function namedBelow(node: Node): Node[] {
  return node.children.flatMap((child) => (/(\*|\[\]|\|[^.]*)$/.test(child.key) ? namedBelow(child) : child));
}

function nameOf({ key }: Node): string {
  return key.split(".").at(-1) ?? "";
}

function unknown(tool: string, parent: Node, word: string, known: readonly string[]): never {
  throw new HomeportError({
    message: `${`${tool} ${parent.key}`.trim()} has no "${word}"`,
    hint: suggest(word, known),
  });
}

/** What was added (`+`), removed (`-`) and changed (`~`) between two versions. Under a new command, only it is named. */
export function differences(catalog: Catalog, words: readonly string[], from: string, to: string): string[] {
  const versions = catalog.snapshots.map(({ version }) => version);
  const before = nearestVersion(catalog, from);
  const after = nearestVersion(catalog, to);
  const walk = (node: Node): string[] => {
    const [lacked, lacksNow] = [before, after].map((version) => lacks(node.availability, version, versions));
    const [old, now] = [before, after].map((version) => node.history.find((entry) => entry.version === version)?.fact);
    if (node.history.length > 0 && node.history.every(({ fact }) => fact.inherited)) return [];
    if (lacked || lacksNow) return lacked && now ? [`+ ${node.key}`] : lacksNow && old ? [`- ${node.key}`] : [];
    const changes = old && now ? changedAttributes(old, now) : [];
    return [...changes.map((change) => `~ ${node.key}: ${change}`), ...node.children.flatMap(walk)];
  };
  return walk(nodeAt(catalog, words));
}

function changedAttributes(old: Node["latest"], now: Node["latest"]): string[] {
  const show = (value: Fact["default"] | Fact["values"]): string =>
    value === undefined ? "none" : [value].flat().join("|");
  // A source that gives no type says nothing of defaults either.
  const areComparable = [old, now].every((fact) => fact.type ?? fact.types);
  const attributes = areComparable ? (["type", "types", "default", "values"] as const) : [];
  return [
    ...attributes
      .filter((name) => show(old[name]) !== show(now[name]))
      .map((name) => `${name} ${show(old[name])} => ${show(now[name])}`),
    ...(now.deprecated && !old.deprecated ? ["deprecated"] : []),
  ];
}

/** The catalogued version that stands for one: itself, the first that starts like it, or else the last before it. */
export function nearestVersion({ subject, snapshots }: Catalog, given: string): string {
  const versions = snapshots.map(({ version }) => version);
  const wanted = parseVersion(`${given}.0`);
  const alike = versions.find((version) =>
    `${version}.`.startsWith(`${wanted?.split(".", given.split(".").length).join(".")}.`),
  );
  const isCovered = wanted !== undefined && compareVersions(wanted, versions.at(-1) ?? wanted) <= 0;
  const found =
    alike ?? (isCovered ? versions.findLast((version) => compareVersions(version, wanted) <= 0) : undefined);
  if (found) return found;
  throw new HomeportError({
    message: `the catalog of ${subject.name} has no version "${given}"`,
    hint: `It has ${versions[0]} to ${versions.at(-1)}.`,
  });
}
