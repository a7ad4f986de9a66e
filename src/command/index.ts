export type { Duration } from "../core/duration.ts";
export { err, ok, type Result } from "../core/result.ts";
export type { BindOptions, Installation } from "./binding.ts";
export type { Bytes, List, Pairs } from "./client.ts";
export type { Command, LineStream, Runnable } from "./command.ts";
export type { CommandError } from "./errors.ts";
export type { Line, Output, RunOptions } from "./execute.ts";
export * from "./parsers/index.ts";
