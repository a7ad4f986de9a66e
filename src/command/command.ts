import { PassThrough } from "node:stream";
import { capitalize } from "../core/names.ts";
import { err, type Result } from "../core/result.ts";
import { shellQuote } from "../core/shell.ts";
import { toWords, type Values } from "./arguments.ts";
import type { Binding } from "./binding.ts";
import type { CommandError } from "./errors.ts";
import type { Line, Output, RunOptions } from "./execute.ts";
import { guard } from "./guard.ts";

/** One call of a program, as an immutable value. Each option also has a method: `detach` has `withDetach`. */
export type Command<Options, Globals> = CommandMethods<Options, Globals> & {
  readonly [Key in keyof Options as `with${Capitalize<Key & string>}`]-?: (
    ...value: true extends Options[Key] ? [value?: Options[Key]] : [value: Options[Key]]
  ) => Command<Options, Globals>;
};

/** A command, whatever its options are. */
export interface Runnable {
  /** The words after the program's name: global flags, subcommand, flags, positionals. */
  toArguments(): string[];
  /** The command as it would be typed in a shell. */
  toString(): string;
  run(options?: RunOptions): Promise<Result<Output, CommandError>>;
  /** Runs it and yields each line as it comes. Leaving the loop ends the program. */
  stream(options?: Omit<RunOptions, "stdout" | "onLine" | "interactive">): LineStream;
}

interface CommandMethods<Options, Globals> extends Runnable {
  /** A copy with these options replaced. */
  with(options: Partial<Options>): Command<Options, Globals>;
  /** A copy with these global flags replaced. */
  globals(flags: Globals): Command<Options, Globals>;
}

export interface LineStream extends AsyncIterable<Line> {
  /** How the program ended. */
  readonly result: Promise<Result<Output, CommandError>>;
}

export function createCommand(
  binding: Binding,
  path: readonly string[],
  given: Values,
  givenGlobals: Values,
): Runnable {
  const [values, globals] = structuredClone([given, givenGlobals]) as [Values, Values];
  const { name, commands, syntax, invocations } = binding.table;
  const entry = commands[path.join(" ")] ?? {};

  const toArguments = (): string[] => [
    ...toWords(name, { flags: commands[""]?.flags }, globals, syntax),
    ...path,
    ...toWords([name, ...path].join(" "), entry, values, syntax),
  ];
  const run = async (options: RunOptions = {}): Promise<Result<Output, CommandError>> => {
    const words = toArguments();
    const unsupported = await guard(binding, path, values, globals);
    return unsupported ? err(unsupported) : binding.run(words, options);
  };
  const withOptions = (changes: Values): Runnable => createCommand(binding, path, { ...values, ...changes }, globals);

  const keys = [...Object.keys(entry.flags ?? {}), ...(entry.positionals ?? []).map(({ key }) => key)];
  const setter =
    (key: string) =>
    (...value: unknown[]) =>
      withOptions({ [key]: value.length === 0 ? true : value[0] });
  return Object.freeze({
    ...Object.fromEntries(keys.map((key) => [`with${capitalize(key)}`, setter(key)])),
    with: withOptions,
    globals: (changes: Values) => createCommand(binding, path, values, { ...globals, ...changes }),
    toArguments,
    toString: () => [binding.options.program ?? invocations[0] ?? [], toArguments()].flat().map(shellQuote).join(" "),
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
