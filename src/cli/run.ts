import { CommanderError } from "commander";
import { HomeportError, UsageError } from "../core/problem.ts";
import { commandLine } from "./command-line.ts";
import { note, paint } from "./terminal.ts";

/** Runs one command, and returns its exit code: 0 for success, 1 for failure, 2 for wrong usage. */
export async function runCli(args: readonly string[]): Promise<number> {
  let exitCode = 0;
  try {
    await commandLine((code) => (exitCode = code)).parseAsync(args, { from: "user" });
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    if (!(error instanceof HomeportError)) throw error;
    note(`${paint("red", "error:", process.stderr)} ${error.message}`);
    return error instanceof UsageError ? 2 : 1;
  }
}
