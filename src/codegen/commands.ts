import type { FlagEntry, PositionalEntry, ValueType } from "../command/table.ts";
import { groupBy, unique } from "../core/data.ts";
import { camelCase } from "../core/names.ts";
import { nameGiver } from "./emit/typescript.ts";
import { parsePositionals } from "./extract/usage.ts";
import { type CommandFact, isFlagKey, type ProgramSubject } from "./facts.ts";
import { type Merged, newest, ownAvailability } from "./merge.ts";

type Node = Merged<CommandFact>;

/** A command as a client presents it. */
export interface Command {
  readonly node: Node;
  readonly path: readonly string[];
  readonly flags: readonly Flag[];
  readonly positionals: readonly PositionalEntry[];
  readonly subcommands: readonly Command[];
}

export interface Flag {
  readonly key: string;
  readonly node: Node;
  readonly entry: FlagEntry;
}

/** Gives a merged command, and all under it, the keys that its options object has. */
export function describeCommand(node: Node): Command {
  const path = node.key.split(" ").filter(Boolean);
  const optionKey = nameGiver([]);
  const spellings = groupBy(node.children.filter(isOption), ({ key }) => keyOf(flagName(key)));
  const flags = [...spellings].flatMap(([key, nodes]) =>
    joinSpellings(nodes, node).map((flag) => ({ ...flag, key: optionKey(key) })),
  );

  const children = node.children.filter(({ key }) => !isFlagKey(key));
  // Where no source gives a usage line, any positionals are let through.
  const usage = newest(node, "usage") ?? (children.length > 0 || path.length === 0 ? "" : "[ARG...]");
  const positionals = parsePositionals(usage, children.length > 0).map((one): PositionalEntry => {
    if (!spellings.has(one.key)) return { ...one, key: optionKey(one.key) };
    // It shares its name with a flag, which may well stand in for it: `compose ps --services` takes `serviceNames`.
    return {
      ...one,
      required: undefined,
      key: optionKey(one.variadic ? one.key.replace(/s$/, "Names") : `${one.key}Argument`),
    };
  });
  return { node, path, flags, positionals, subcommands: children.map(describeCommand) };
}

/** `--help` is no option, and a global flag is one only before the subcommand. */
function isOption({ key, history }: Node): boolean {
  return isFlagKey(key) && !/^--?help$/.test(flagName(key)) && !history.every(({ fact }) => fact.inherited);
}

export function flagName(key: string): string {
  return key.split(" ").at(-1) ?? "";
}

/** A flag of one letter keeps its case: `-T` is not `-t`. */
function keyOf(flag: string): string {
  return flag.length === 2 ? flag.slice(1) : camelCase(flag);
}

/** `--no-TTY` became `--no-tty`, and `-T` works in every version. Without such a letter, the current one comes first. */
function joinSpellings(nodes: readonly Node[], command: Node): Omit<Flag, "key">[] {
  const flags = nodes
    .toSorted((a, b) => Number("until" in a.availability) - Number("until" in b.availability))
    .map((node) => ({
      node,
      entry: {
        name: flagName(node.key),
        types: typesOf(node),
        negatable: node.latest.negatable,
        ...ownAvailability(node, command),
      },
    }));
  const [short, otherShort] = unique(nodes.map((node) => newest(node, "short") ?? ""));
  const [current] = flags;
  if (!current || nodes.length === 1 || !short || otherShort !== undefined) return flags;
  return [
    {
      node: { ...current.node, availability: command.availability },
      entry: { name: `-${short}`, types: current.entry.types },
    },
  ];
}

/** Newest first. With nothing known, a flag may be a switch or take values. */
function typesOf({ history }: Node): ValueType[] {
  const said = (attribute: "type" | "guess"): ValueType[] =>
    unique(history.flatMap(({ fact }) => fact[attribute] ?? []).reverse());
  return [said("type"), said("guess")].find((types) => types.length > 0) ?? ["boolean", "list"];
}

/** Reads as "string", or "string; boolean up to 2.7.0". */
export function describeTypes(node: Node): string {
  const [current, ...former] = typesOf(node);
  const lastAs = (type: ValueType): string | undefined =>
    node.history.findLast(({ fact }) => fact.type === type)?.version;
  return current + former.map((type) => (lastAs(type) ? `; ${type} up to ${lastAs(type)}` : ` or ${type}`)).join("");
}

export function allCommands(command: Command): Command[] {
  return [command, ...command.subcommands.flatMap(allCommands)];
}

export function linkTo(path: readonly string[], { link }: ProgramSubject): string | undefined {
  return link?.replace(/(.?)\{([/_-])\}/, (_, before, joiner) =>
    path.length > 0 ? before + path.join(joiner) : before.replace(/[_-]/, ""),
  );
}
