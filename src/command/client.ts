import type { Duration } from "../core/duration.ts";
import { camelCase } from "../core/names.ts";
import type { Result } from "../core/result.ts";
import type { Values } from "./arguments.ts";
import { Binding, type BindOptions, type Installation } from "./binding.ts";
import { type Command, createCommand } from "./command.ts";
import type { CommandError } from "./errors.ts";
import type { ToolTable } from "./table.ts";

export type { Duration, ToolTable };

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
export function createClient<Tree>(table: ToolTable, options: BindOptions<Values> = {}): Tree {
  const binding = new Binding(table, options);
  const client = {
    bind: (more: BindOptions<Values>) =>
      createClient(table, {
        ...options,
        ...more,
        env: { ...options.env, ...more.env },
        globals: { ...options.globals, ...more.globals },
        secrets: [...(options.secrets ?? []), ...(more.secrets ?? [])],
      }),
    detect: binding.detect,
  };
  const nodes = new Map<string, object>([["", client]]);
  for (const name of Object.keys(table.commands).filter(Boolean).sort()) {
    const path = name.split(" ");
    const value = (values: Values = {}) => createCommand(binding, path, values, options.globals ?? {});
    // A function's own `name` and `length` cannot be assigned, and a subcommand may be called either.
    Object.defineProperty(nodes.get(path.slice(0, -1).join(" ")), commandKey(path), { value, enumerable: true });
    nodes.set(name, value);
  }
  return client as Tree;
}

/** The property that holds a command. */
export function commandKey(path: readonly string[]): string {
  const key = camelCase(path.at(-1) ?? "");
  return path.length === 1 && (key === "bind" || key === "detect") ? `${key}Command` : key;
}
