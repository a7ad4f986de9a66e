import { PassThrough, type Readable, type Writable } from "node:stream";
import { text } from "node:stream/consumers";

export interface Sink {
  readonly stdout: Writable;
  readonly signal: AbortSignal;
}

/**
 * Feeds what one program prints to another, and fails if either does. To its reader, a program that has died looks like one
 * that has finished.
 */
export async function connect(
  produce: (sink: Sink) => Promise<unknown>,
  consume: (input: Readable, signal: AbortSignal) => Promise<unknown>,
  outer: AbortSignal,
): Promise<void> {
  const failed = new AbortController();
  const signal = AbortSignal.any([outer, failed.signal]);
  const fail = (error: unknown): void => failed.abort(error);
  const stdout = new PassThrough();
  const producing = produce({ stdout, signal })
    .catch(fail)
    .finally(() => stdout.end());
  const consuming = consume(stdout.pipe(new PassThrough()), signal)
    .catch(fail)
    // The producer must be able to finish writing, or it would never be seen to end.
    .finally(() => stdout.unpipe().resume());
  await Promise.all([producing, consuming]);
  failed.signal.throwIfAborted();
}

/** All that a program prints to the stream that it is given. It fails if the program does. */
export async function printedBy(run: (stdout: Writable) => Promise<unknown>): Promise<string> {
  const stdout = new PassThrough();
  const [output] = await Promise.all([text(stdout), run(stdout).finally(() => stdout.end())]);
  return output;
}
