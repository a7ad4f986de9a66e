import { commandKey } from "../../command/client.ts";
import type { CommandEntry, FlagEntry, PositionalEntry, ValueType } from "../../command/table.ts";
import { unique, unlessEmpty } from "../../core/data.ts";
import { camelCase, pascalCase } from "../../core/names.ts";
import type { Catalog } from "../catalog.ts";
import { parsePositionals } from "../extract/usage.ts";
import { type CommandFact, isFlagKey, type ProgramSubject } from "../facts.ts";
import { allValues, type Merged, merge, newest, ownAvailability } from "../merge.ts";
import {
  block,
  docComment,
  type EmitOptions,
  header,
  historyTags,
  KEYWORDS,
  nameGiver,
  propertyName,
} from "./typescript.ts";

type Node = Merged<CommandFact>;

interface Command {
  readonly node: Node;
  readonly path: readonly string[];
  readonly optionsType: string;
  readonly flags: readonly { readonly key: string; readonly node: Node; readonly entry: FlagEntry }[];
  readonly positionals: readonly PositionalEntry[];
  readonly subcommands: readonly Command[];
}

const TYPESCRIPT_TYPES: Readonly<Record<ValueType, string>> = {
  boolean: "boolean",
  string: "string",
  integer: "number",
  number: "number",
  duration: "client.Duration",
  bytes: "client.Bytes",
  list: "client.List",
  pairs: "client.Pairs",
};

/** Writes a client: an options interface a command, the tree of commands, and the table that runs them. */
export function emitClient(catalog: Catalog<CommandFact>, subject: ProgramSubject, options: EmitOptions): string {
  const clientType = `${pascalCase(subject.name)}Client`;
  const root = describeCommand(merge(catalog), nameGiver([]));
  const commands = flatten(root);
  const { name, invocations, versionArguments, syntax, env } = subject;
  const versions = catalog.snapshots.map(({ version }) => version);
  const fields = Object.entries({ name, invocations, versionArguments, syntax, env, versions }).filter(
    ([, value]) => value,
  );
  const table = [
    ...fields.map(([field, value]) => `${field}: ${JSON.stringify(value)},`),
    `${block(
      "commands:",
      commands.map((command) => `${JSON.stringify(command.node.key)}: ${JSON.stringify(entryOf(command))},`),
    )},`,
  ];
  const constant = nameGiver([...KEYWORDS, "client", "table"])(camelCase(subject.name));
  return [
    `${header(subject)}import * as client from ${JSON.stringify(options.runtime)};`,
    ...commands.map((command) => optionsInterface(command, subject, options)),
    block(`export interface ${clientType} extends client.Client<GlobalOptions>`, members(root, subject, options)),
    `${block("const table: client.ToolTable =", table)};`,
    `${docComment([`${subject.title}, ${versions[0]} to ${versions.at(-1)}.`])}export const ${constant}: ${clientType} = client.createClient(table);\n`,
  ].join("\n\n");
}

function describeCommand(node: Node, typeName: (wanted: string) => string): Command {
  const path = node.key.split(" ").filter(Boolean);
  const optionsType = typeName(`${pascalCase(node.key) || "Global"}Options`);
  const optionKey = nameGiver([]);
  const flags = node.children
    .filter(({ key }) => isFlagKey(key) && !/(^| )--?help$/.test(key))
    // Of `--no-TTY` and `--no-tty`, the one that is still current gets the plain key.
    .sort((a, b) => Number("until" in a.availability) - Number("until" in b.availability))
    .map((flag) => {
      const name = flag.key.split(" ").at(-1) ?? "";
      const entry = { name, types: typesOf(flag), negatable: flag.latest.negatable, ...ownAvailability(flag, node) };
      return { key: optionKey(camelCase(name)), node: flag, entry };
    });
  const children = node.children.filter(({ key }) => !isFlagKey(key));
  // Where no source gives a usage line, any positionals are let through.
  const usage = path.length === 0 ? "" : (newest(node, "usage") ?? (children.length > 0 ? "" : "[ARG...]"));
  const isFlag = (key: string): boolean => flags.some((flag) => flag.key === key);
  const positionals = parsePositionals(children.length > 0 ? usage.replace(/^\W*(sub)?command\W*$/i, "") : usage).map(
    (one) => ({ ...one, key: optionKey(isFlag(one.key) ? otherKey(one) : one.key) }),
  );
  return {
    node,
    path,
    optionsType,
    flags,
    positionals,
    subcommands: children.map((child) => describeCommand(child, typeName)),
  };
}

/** For a positional that shares its name with a flag: `compose ps --services` takes `serviceNames`. */
function otherKey({ key, variadic }: PositionalEntry): string {
  return variadic ? key.replace(/s$/, "Names") : `${key}Argument`;
}

/** Newest first. */
export function typesOf({ history }: Node): ValueType[] {
  const types = unique(history.flatMap(({ fact }) => fact.type ?? []).reverse());
  return types.length > 0 ? types : ["boolean", "list"];
}

function flatten(command: Command): Command[] {
  return [command, ...command.subcommands.flatMap(flatten)];
}

function entryOf({ node, flags, positionals }: Command): CommandEntry {
  return {
    ...node.availability,
    flags: unlessEmpty(Object.fromEntries(flags.map(({ key, entry }) => [key, entry]))),
    positionals: unlessEmpty(positionals),
  };
}

export function linkTo(path: readonly string[], { link }: ProgramSubject): string | undefined {
  return link?.replace(/(.?)\{([/_-])\}/, (_, before, joiner) =>
    path.length > 0 ? before + path.join(joiner) : before.replace(/[_-]/, ""),
  );
}

function optionsInterface(command: Command, subject: ProgramSubject, { descriptions }: EmitOptions): string {
  const link = linkTo(command.path, subject);
  const positionals = command.positionals.map(
    ({ key, required, variadic }) =>
      `readonly ${propertyName(key)}${required ? "" : "?"}: ${variadic ? "client.List" : "string"};`,
  );
  const flags = command.flags.map(({ key, node, entry }) => {
    const short = newest(node, "short");
    const spellings = [short && `\`-${short}\``, `\`${entry.name}\``].filter(Boolean).join(", ");
    const values = allValues(node)?.map((value) => JSON.stringify(value));
    const types = unique(entry.types.flatMap((type) => (type === "string" && values) || TYPESCRIPT_TYPES[type]));
    const comment = [
      descriptions?.get(node.key),
      `${spellings} (${entry.types.join(" or ")})`,
      ...historyTags(node),
      link && `@see ${link}`,
    ];
    return `${docComment(comment)}readonly ${propertyName(key)}?: ${types.join(" | ")};`;
  });
  const all = [...positionals, ...flags];
  // An empty interface would accept any object.
  return all.length > 0
    ? block(`export interface ${command.optionsType}`, all)
    : `export type ${command.optionsType} = Record<string, never>;`;
}

function members(parent: Command, subject: ProgramSubject, options: EmitOptions): string[] {
  return parent.subcommands.map((command) => {
    const { node, path, optionsType, subcommands } = command;
    const link = linkTo(path, subject);
    const usage = [subject.invocations[0], path, newest(node, "usage") || []].flat().join(" ");
    const comment = docComment([
      options.descriptions?.get(node.key),
      `\`${usage}\``,
      ...historyTags(node),
      link && `@see ${link}`,
    ]);
    const own = `client.Subcommand<${optionsType}, GlobalOptions>`;
    const type = subcommands.length > 0 ? block(`${own} &`, members(command, subject, options)) : own;
    return `${comment}readonly ${propertyName(commandKey(path))}: ${type};`;
  });
}
