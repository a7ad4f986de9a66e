import { commandKey } from "../../command/keys.ts";
import type { CommandEntry, ValueType } from "../../command/table.ts";
import { unique, unlessEmpty } from "../../core/data.ts";
import { camelCase, pascalCase } from "../../core/names.ts";
import type { Catalog } from "../catalog.ts";
import { allCommands, type Command, describeCommand, describeTypes, type Flag, flagName, linkTo } from "../commands.ts";
import type { CommandFact, ProgramSubject } from "../facts.ts";
import { allValues, merge, newest } from "../merge.ts";
import { header } from "./header.ts";
import { block, docComment, historyTags, KEYWORDS, nameGiver, propertyName } from "./typescript.ts";

export interface Program extends Catalog<CommandFact> {
  readonly subject: ProgramSubject;
  /** Help text by catalog key, for the doc comments of a user's own copy. */
  readonly descriptions?: ReadonlyMap<string, string>;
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
export function emitClient([program, ...pluginPrograms]: readonly Program[], runtime: string): string {
  const typeName = nameGiver([]);
  const host = new ClientWriter(program as Program, "", typeName);
  const plugins = pluginPrograms.map((plugin) => new ClientWriter(plugin, pascalCase(plugin.subject.name), typeName));
  const { subject, snapshots } = host.program;
  const credit = [subject, ...pluginPrograms.map((plugin) => plugin.subject)]
    .flatMap((one) => one.credit ?? [])
    .join(", and ");
  const constant = nameGiver([...KEYWORDS, "client", "table"])(camelCase(subject.name));
  return [
    `${header({ ...subject, credit })}import * as client from ${JSON.stringify(runtime)};`,
    ...host.declarations(plugins),
    ...plugins.flatMap((plugin) => plugin.declarations([])),
    `const table: client.ToolTable = ${host.table(plugins)};`,
    `${docComment([`${subject.title}, ${snapshots[0]?.version} to ${snapshots.at(-1)?.version}.`])}export const ${constant}: ${host.type} = client.createClient(table);\n`,
  ].join("\n\n");
}

class ClientWriter {
  readonly type: string;
  readonly #root: Command;
  readonly #optionsTypes: ReadonlyMap<Command, string>;

  constructor(
    readonly program: Program,
    prefix: string,
    typeName: (wanted: string) => string,
  ) {
    this.type = typeName(`${pascalCase(program.subject.name)}Client`);
    this.#root = describeCommand(merge(program));
    const named = (command: Command): [Command, string] => [
      command,
      typeName(`${prefix}${pascalCase(command.node.key) || "Global"}Options`),
    ];
    this.#optionsTypes = new Map(allCommands(this.#root).map(named));
  }

  declarations(plugins: readonly ClientWriter[]): string[] {
    const pluginMembers = plugins.map(
      ({ type, program: { subject } }) =>
        `${docComment([`${subject.title}, which has versions of its own.`])}readonly ${camelCase(subject.name)}: ${type};`,
    );
    const globals = this.#optionsTypes.get(this.#root);
    const own =
      this.#root.subcommands.length === 0
        ? [
            `/** The program itself, which has no subcommands. */\nreadonly command: client.Subcommand<${globals}, Record<string, never>>;`,
          ]
        : [];
    return [
      ...allCommands(this.#root).map((command) => this.#optionsInterface(command)),
      block(`export interface ${this.type} extends client.Client<${globals}>`, [
        ...own,
        ...this.#members(this.#root),
        ...pluginMembers,
      ]),
    ];
  }

  table(plugins: readonly ClientWriter[]): string {
    const { name, invocations, versionArguments, syntax, env, legacy } = this.program.subject;
    const versions = this.program.snapshots.map(({ version }) => version);
    const fields = Object.entries({ name, invocations, versionArguments, syntax, env, legacy, versions }).filter(
      ([, value]) => value,
    );
    const commands = allCommands(this.#root).map(
      (command) => `${JSON.stringify(command.node.key)}: ${JSON.stringify(entryOf(command))},`,
    );
    return block("", [
      ...fields.map(([field, value]) => `${field}: ${JSON.stringify(value)},`),
      `${block("commands:", commands)},`,
      ...(plugins.length > 0 ? [`plugins: [${plugins.map((plugin) => plugin.table([])).join(", ")}],`] : []),
    ]).trimStart();
  }

  #optionsInterface(command: Command): string {
    const name = this.#optionsTypes.get(command);
    const positionals = command.positionals.map(
      ({ key, required, variadic }) =>
        `readonly ${propertyName(key)}${required ? "" : "?"}: ${variadic ? "client.List" : "string"};`,
    );
    const members = [...positionals, ...command.flags.map((flag) => this.#option(flag, command))];
    // An empty interface would accept any object.
    return members.length > 0
      ? block(`export interface ${name}`, members)
      : `export type ${name} = Record<string, never>;`;
  }

  #option({ key, node, entry }: Flag, { path, node: command }: Command): string {
    const short = newest(node, "short");
    const link = linkTo(path, this.program.subject);
    const spellings = [short && `\`-${short}\``, `\`${flagName(node.key)}\``].filter(Boolean).join(", ");
    const values = allValues(node)?.map((value) => JSON.stringify(value));
    const types = unique(entry.types.flatMap((type) => (type === "string" && values) || TYPESCRIPT_TYPES[type]));
    const tags = historyTags({ ...node, deprecatedSince: node.deprecatedSince ?? command.deprecatedSince });
    const comment = docComment([
      this.program.descriptions?.get(node.key),
      `${spellings} (${describeTypes(node)})`,
      ...tags,
      link && `@see ${link}`,
    ]);
    return `${comment}readonly ${propertyName(key)}?: ${types.join(" | ")};`;
  }

  #members(parent: Command): string[] {
    const { subject, descriptions } = this.program;
    // Of two commands with one key, such as `a-b` and `a_b`, the later one stands, as it does at run time.
    const byKey = new Map(parent.subcommands.map((command) => [commandKey(command.path), command]));
    return [...byKey].map(([key, command]) => {
      const { node, path, subcommands } = command;
      const link = linkTo(path, subject);
      const usage = [subject.invocations[0], path, newest(node, "usage") || []].flat().join(" ");
      const comment = docComment([
        descriptions?.get(node.key),
        `\`${usage}\``,
        ...historyTags(node),
        link && `@see ${link}`,
      ]);
      const own = `client.Subcommand<${this.#optionsTypes.get(command)}, ${this.#optionsTypes.get(this.#root)}>`;
      return `${comment}readonly ${propertyName(key)}: ${subcommands.length > 0 ? block(`${own} &`, this.#members(command)) : own};`;
    });
  }
}

function entryOf({ node, flags, positionals }: Command): CommandEntry {
  return {
    ...node.availability,
    flags: unlessEmpty(Object.fromEntries(flags.map(({ key, entry }) => [key, entry]))),
    positionals: unlessEmpty(positionals),
  };
}
