import { existsSync } from "node:fs";
import { constants } from "node:os";
import { createInterface } from "node:readline";
import { PassThrough, Readable, type Writable } from "node:stream";
import { execa, type Options, type Subprocess } from "execa";
import { debug } from "../core/log.ts";
import { Masker, masker } from "../core/mask.ts";
import { err, ok, type Result } from "../core/result.ts";
import { shellQuote } from "../core/shell.ts";
import { AbortedError, BadOutputError, type CommandError, ExitError, NotFoundError, TimeoutError } from "./errors.ts";
import { endProcessTree, endWithThisProcess } from "./process-tree.ts";

const LARGEST_OUTPUT = 256 * 1024 * 1024;
const MOST_FALSE_STARTS = 10;

/** What a process is started with. */
export interface ProcessOptions {
  /** Added to this process's environment; `undefined` removes a variable. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly cwd?: string;
  /** Values to mask in errors and logs. */
  readonly secrets?: readonly string[];
  /**
   * Keeps the terminal's signals from the program.
   * @internal
   */
  readonly detached?: boolean;
}

export interface RunOptions extends ProcessOptions {
  readonly stdin?: string | Uint8Array | Readable;
  /** Receives standard output as it comes, in place of the result. */
  readonly stdout?: Writable;
  /** Called with each line as it comes. Standard output is then not kept. */
  readonly onLine?: (line: Line) => void;
  /** Gives the program this process's own input and output. */
  readonly interactive?: boolean;
  readonly signal?: AbortSignal;
  /** Milliseconds after which the program, and all that it started, is ended. */
  readonly timeout?: number;
  /**
   * Called whenever the program prints something, or has taken in what it was sent.
   * @internal
   */
  readonly onActivity?: () => void;
}

interface ExecuteOptions extends RunOptions {
  /** Keeps the terminal's signals from the program. It gets one SIGINT for each of these that aborts. */
  readonly interrupts?: readonly AbortSignal[];
  /** How often it has been started before. */
  readonly falseStarts?: number;
}

export interface Line {
  readonly source: "stdout" | "stderr";
  readonly text: string;
}

export interface Output {
  readonly stdout: string;
  readonly stderr: string;
  /** Standard output, undecoded. */
  readonly bytes: Uint8Array;
}

/** Runs a program without a shell. Every process that homeport starts comes from here. */
export async function execute(
  argv: readonly string[],
  options: ExecuteOptions = {},
): Promise<Result<Output, CommandError>> {
  const [program = "", ...args] = argv;
  const { secrets = [] } = options;
  masker.hide(secrets);
  // A library's user gets the error itself, so this is its way out. Other secrets stay in it, since callers parse its output.
  const given = new Masker({ isStrict: true }).hide(secrets);
  const mask = (text: string): string => given.mask(text);
  const command = argv.map((word) => shellQuote(mask(word))).join(" ");
  if (options.signal?.aborted) return err(new AbortedError(command));

  debug("starting", { command });
  const child = execa(program, args, spawnOptions(options));
  const interruption = watch(child.pid, command, options);
  const reading = connectStreams(child, options);
  const stopListening = onEachAbort(options.interrupts, () => child.kill("SIGINT"));
  const result = await child;
  stopListening();
  const interrupted = await interruption.settle();
  await reading;
  debug("finished", { command, exitCode: result.exitCode, milliseconds: Math.round(result.durationMs) });

  if (interrupted) return err(interrupted);
  if (isFalseStart(result.signal, options))
    return execute(argv, { ...options, falseStarts: (options.falseStarts ?? 0) + 1 });
  if (result.isMaxBuffer) return err(new BadOutputError("one piece", `${command} printed too much; stream it`));
  const output = outputOf(result.stdout, result.stderr);
  const exitCode = result.exitCode ?? (result.signal && 128 + constants.signals[result.signal]);
  if (exitCode === undefined) return err(startFailure(program, result.code, options.cwd));
  return exitCode === 0 ? ok(output) : err(new ExitError(command, exitCode, mask(output.stdout), mask(output.stderr)));
}

/**
 * A process leaves the terminal's group only just after it is made. A Ctrl-C in that moment ends it before its program has run, so it
 * can be started again, unless it has been fed from a stream.
 */
function isFalseStart(signal: string | undefined, { detached, stdin, falseStarts = 0 }: ExecuteOptions): boolean {
  return signal === "SIGINT" && detached === true && !(stdin instanceof Readable) && falseStarts < MOST_FALSE_STARTS;
}

/** Returns once the last line has been handed on. */
async function connectStreams(child: Subprocess, { stdout, onLine, onActivity }: ExecuteOptions): Promise<void> {
  if (stdout) child.stdout?.pipe(stdout, { end: false });
  const reading = onLine && readLines(child, onLine);
  if (onActivity) watchStreams(child, onActivity);
  await reading;
}

function watchStreams({ stdin, stdout, stderr }: Subprocess, listener: () => void): void {
  stdin?.on("drain", listener);
  stdout?.on("data", listener);
  stderr?.on("data", listener);
}

/** Returns the function that removes the listener. */
function onEachAbort(signals: readonly AbortSignal[] = [], listener: () => void): () => void {
  for (const signal of signals) signal.addEventListener("abort", listener);
  return () => {
    for (const signal of signals) signal.removeEventListener("abort", listener);
  };
}

function spawnOptions({ env, cwd, stdin, stdout, onLine, interactive, detached, interrupts }: ExecuteOptions) {
  const streams: Options = interactive
    ? { stdio: "inherit" }
    : { ...(stdin === undefined ? { stdin: "ignore" } : { input: stdin }) };
  return {
    ...streams,
    env,
    cwd,
    detached: detached ?? interrupts !== undefined,
    reject: false,
    // Ours ends the whole tree.
    cleanup: false,
    encoding: "buffer",
    stripFinalNewline: false,
    maxBuffer: LARGEST_OUTPUT,
    buffer: { stdout: !(stdout ?? onLine), stderr: true },
  } as Options & { reject: false; encoding: "buffer" };
}

/** Ends the process at its deadline or on abort. `settle` says whether either happened. */
function watch(pid: number | undefined, command: string, { signal, timeout }: RunOptions) {
  let ending: Promise<CommandError> | undefined;
  const end = (reason: CommandError): void => {
    if (pid !== undefined) ending ??= endProcessTree(pid).then(() => reason);
  };
  const abort = (): void => end(new AbortedError(command));
  const timer = timeout === undefined ? undefined : setTimeout(() => end(new TimeoutError(command, timeout)), timeout);
  signal?.addEventListener("abort", abort);
  const release = pid === undefined ? undefined : endWithThisProcess(pid);
  return {
    settle(): Promise<CommandError> | undefined {
      clearTimeout(timer);
      release?.();
      signal?.removeEventListener("abort", abort);
      return ending;
    },
  };
}

async function readLines(child: Record<Line["source"], Readable | null>, onLine: (line: Line) => void): Promise<void> {
  const read = async (source: Line["source"]): Promise<void> => {
    const input = new PassThrough();
    child[source]?.once("close", () => input.end()).pipe(input, { end: false });
    if (!child[source] || child[source].destroyed) input.end();
    for await (const text of createInterface({ input, crlfDelay: Number.POSITIVE_INFINITY })) onLine({ source, text });
  };
  await Promise.all([read("stdout"), read("stderr")]);
}

function outputOf(stdout: unknown, stderr: unknown): Output {
  const bytesOf = (stream: unknown): Uint8Array => (stream instanceof Uint8Array ? stream : new Uint8Array());
  const decoder = new TextDecoder();
  const bytes = bytesOf(stdout);
  return { bytes, stdout: decoder.decode(bytes), stderr: decoder.decode(bytesOf(stderr)) };
}

function startFailure(program: string, code: string | undefined, cwd: string | undefined): NotFoundError {
  if (cwd !== undefined && !existsSync(cwd)) return new NotFoundError(program, `cannot run in ${cwd}: no such folder`);
  return new NotFoundError(program, code === "ENOENT" ? undefined : `cannot be started (${code})`);
}
