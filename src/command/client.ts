import { camelCase } from "../core/names.ts";
import type { Result } from "../core/result.ts";
import type { Values } from "./arguments.ts";
import { Binding, type BindOptions, type Installation } from "./binding.ts";
import { type Command, createCommand } from "./command.ts";
import type { CommandError } from "./errors.ts";
import { commandKey } from "./keys.ts";
import type { ToolTable } from "./table.ts";

type Scalar = string | number | boolean;

/** A flag that may be repeated. */
export type List<Item = string> = Item | readonly Item[];

/** A repeated `key=value` flag: as an object, where a list repeats its key, or as the strings themselves. */
export type Pairs = List | Readonly<Record<string, Scalar | readonly Scalar[] | undefined>>;

/** A size in bytes, or with a unit: `512m`. */
export type Bytes = number | `${number}${string}`;

/** Makes a command: from all its options at once, or from none, to be filled in fluently. */
export type Subcommand<Options, Globals> = (options?: Options) => Command<Options, Globals>;

/** What every client has besides its commands. */
export interface Client<Globals> {
  /** A client like this one, for a given program, version, environment or global flags. */
  bind(options: BindOptions<Globals>): this;
  /** Finds the program and its version. It is asked once. */
  detect(): Promise<Result<Installation, CommandError>>;
}

/** Builds the tree of commands that a generated interface describes. */
export function createClient<Tree>(table: ToolTable, options: BindOptions<Values> = {}, host?: Binding): Tree {
  const binding = new Binding(table, options, host);
  const { program: _, version, globals: __, ...processOptions } = options;
  // A plugin shares its host's environment and folder. Its version and flags are its own.
  const forPlugins = { ...processOptions, version: version === null ? null : undefined };
  const client = {
    ...Object.fromEntries(
      (table.plugins ?? []).map((plugin) => [camelCase(plugin.name), createClient(plugin, forPlugins, binding)]),
    ),
    bind: (more: BindOptions<Values>) => {
      const merged = {
        env: { ...options.env, ...more.env },
        globals: { ...options.globals, ...more.globals },
        secrets: [...(options.secrets ?? []), ...(more.secrets ?? [])],
      };
      return createClient(table, { ...options, ...more, ...merged }, host);
    },
    detect: binding.detect,
  };
  const nodes = new Map<string, object>([["", client]]);
  for (const name of Object.keys(table.commands).filter(Boolean).sort()) {
    const path = name.split(" ");
    const value = (values: Values = {}) =>
      createCommand(binding, { path, values, globals: options.globals ?? {}, unchecked: [] });
    // A function's own `name` and `length` cannot be assigned, and a subcommand may be called either.
    Object.defineProperty(nodes.get(path.slice(0, -1).join(" ")), commandKey(path), {
      value,
      enumerable: true,
      configurable: true,
    });
    nodes.set(name, value);
  }
  if (nodes.size === 1) {
    const command = (values: Values = {}) =>
      createCommand(binding, { path: [], values: { ...options.globals, ...values }, globals: {}, unchecked: [] });
    Object.assign(client, { command });
  }
  return client as Tree;
}
