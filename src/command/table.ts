import type { Availability } from "../core/version.ts";

/** How a program reads its command line: Cobra, Python's argparse or docopt, Ruby's OptionParser or Go's flag package. */
export type Syntax = "cobra" | "argparse" | "optparse" | "goflag";

export type ValueType = "boolean" | "string" | "integer" | "number" | "duration" | "bytes" | "list" | "pairs";

export interface FlagEntry extends Availability {
  /** As it is typed, dashes included. */
  readonly name: string;
  /** More than one if the type changed between versions. */
  readonly types: readonly ValueType[];
  /** It has a `--no-` form, which is how `false` is written. */
  readonly negatable?: boolean;
}

export interface PositionalEntry {
  readonly key: string;
  readonly required?: boolean;
  readonly variadic?: boolean;
  /** It goes after `--`, and is meant for another program. */
  readonly separated?: boolean;
}

export interface CommandEntry extends Availability {
  /** By the key that an options object uses. */
  readonly flags?: Readonly<Record<string, FlagEntry>>;
  readonly positionals?: readonly PositionalEntry[];
}

/** How to start a program and learn its version. */
export interface ProgramEntry {
  /** The ways that it may be installed, best first: `docker compose`, then `docker-compose`. */
  readonly invocations: readonly (readonly string[])[];
  readonly versionArguments: readonly string[];
  readonly syntax: Syntax;
  /** Set for every run: this is where update checks and telemetry are turned off. */
  readonly env?: Readonly<Record<string, string>>;
  /** Versions below `before` are a different program under the same name, which is used with a warning. */
  readonly legacy?: { readonly before: string; readonly syntax: Syntax; readonly warning: string };
}

/** All that a generated client knows at run time. */
export interface ToolTable extends ProgramEntry {
  readonly name: string;
  /** The catalogued versions, oldest first. */
  readonly versions: readonly string[];
  /** By path, such as `container ls`. The empty path holds the global flags. */
  readonly commands: Readonly<Record<string, CommandEntry>>;
  /** Subcommands that are programs with versions of their own, such as Docker's buildx. */
  readonly plugins?: readonly ToolTable[];
}
