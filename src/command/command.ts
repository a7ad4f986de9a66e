import { PassThrough } from "node:stream";
import { mapLeaves } from "../core/data.ts";
import { err, ok, type Result } from "../core/result.ts";
import { shellQuote } from "../core/shell.ts";
import { toWords, type Values } from "./arguments.ts";
import type { Binding } from "./binding.ts";
import type { CommandError } from "./errors.ts";
import type { Line, Output, RunOptions } from "./execute.ts";
import { guard } from "./guard.ts";
import type { Syntax } from "./table.ts";

/**
 * One call of a program, as an immutable value. Each option is also a method, and a switch needs no argument:
 * `up().detach()`. The few that are named like a command's own methods are set through `with`.
 */
export type Command<Options, Globals> = CommandMethods<Options, Globals> & {
  readonly [Key in keyof Options as Exclude<Key, keyof CommandMethods<unknown, unknown> | "then">]-?: (
    ...value: true extends Options[Key] ? [value?: Options[Key]] : [value: Options[Key]]
  ) => Command<Options, Globals>;
};

/** A command, whatever its options are. */
export interface Runnable {
  /** The words after the program's name: global flags, subcommand, flags, positionals. */
  toArguments(): string[];
  /** The command as it would be typed in a shell. */
  toString(): string;
  /** Whether the installed version has this command and its flags. `run` asks this first. */
  supported(): Promise<Result<void, CommandError>>;
  run(options?: RunOptions): Promise<Result<Output, CommandError>>;
  /** Runs it and yields each line as it comes. Leaving the loop ends the program. */
  stream(options?: Omit<RunOptions, "stdout" | "onLine" | "interactive">): LineStream;
}

interface CommandMethods<Options, Globals> extends Runnable {
  /** A copy with these options replaced. */
  with(options: Partial<Options>): Command<Options, Globals>;
  /** A copy with these global flags replaced. */
  globals(flags: Globals): Command<Options, Globals>;
  /** A copy with flags that are newer than the catalog. They are passed on as they are. */
  unchecked(...words: readonly string[]): Command<Options, Globals>;
}

export interface LineStream extends AsyncIterable<Line> {
  /** How the program ended. */
  readonly result: Promise<Result<Output, CommandError>>;
}

interface Call {
  readonly path: readonly string[];
  readonly values: Values;
  readonly globals: Values;
  readonly unchecked: readonly string[];
}

export function createCommand(binding: Binding, given: Call): Runnable {
  // A copy, so that a later change to the caller's objects does not reach it.
  const call = mapLeaves(given, (leaf) => leaf) as Call;
  const { path, values, globals, unchecked } = call;
  const { name, commands } = binding.table;
  const entry = commands[path.join(" ")] ?? {};

  const wordsIn = (syntax: Syntax): string[] => [
    ...binding.prefix,
    ...binding.globalWords(globals, syntax),
    ...path,
    ...toWords([name, ...path].join(" "), entry, values, syntax, unchecked),
  ];
  const toArguments = (): string[] => wordsIn(binding.table.syntax);
  const supported = async (): Promise<Result<void, CommandError>> => {
    const unsupported = await guard(binding, path, values, globals);
    return unsupported ? err(unsupported) : ok(undefined);
  };
  const run = async (options: RunOptions = {}): Promise<Result<Output, CommandError>> => {
    const words = wordsIn(await binding.syntax());
    const verdict = await supported();
    return verdict.ok ? binding.run(words, options) : err(verdict.error);
  };
  const changed = (changes: Partial<Call>): Runnable => createCommand(binding, { ...call, ...changes });
  const withOptions = (changes: Values): Runnable => changed({ values: { ...values, ...changes } });

  const keys = [...Object.keys(entry.flags ?? {}), ...(entry.positionals ?? []).map(({ key }) => key)];
  const setter =
    (key: string) =>
    (...value: unknown[]) =>
      withOptions({ [key]: value.length === 0 ? true : value[0] });
  return Object.freeze({
    ...Object.fromEntries(keys.filter((key) => key !== "then").map((key) => [key, setter(key)])),
    with: withOptions,
    globals: (changes: Values) => changed({ globals: { ...globals, ...changes } }),
    unchecked: (...words: string[]) => changed({ unchecked: [...unchecked, ...words] }),
    toArguments,
    toString: () => [...(binding.invocations[0] ?? []), ...toArguments()].map(shellQuote).join(" "),
    supported,
    run,
    stream: (options: RunOptions = {}) => streamLines(run, options),
  });
}

function streamLines(run: Runnable["run"], options: RunOptions): LineStream {
  const lines = new PassThrough({ objectMode: true });
  const left = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, left.signal]) : left.signal;
  const result = run({ ...options, signal, onLine: (line) => lines.destroyed || lines.write(line) }).finally(() =>
    lines.end(),
  );
  return {
    result,
    async *[Symbol.asyncIterator]() {
      try {
        yield* lines;
      } finally {
        left.abort();
        await result;
      }
    },
  };
}
