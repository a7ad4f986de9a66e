import { groupBy } from "../../core/data.ts";
import { err, ok } from "../../core/result.ts";
import { BadOutputError } from "../errors.ts";
import type { Parser } from "./json.ts";

/** One line of Vagrant's or Packer's machine-readable output. */
export interface Message {
  readonly time: Date;
  /** The machine or build that it is about. Empty for the run as a whole. */
  readonly target: string;
  readonly type: string;
  readonly data: readonly string[];
}

/** Reads one line, for use with a stream. Nothing, for a line in another format. */
export function message(line: string): Message | undefined {
  const [time = "", target, type, ...data] = line.split(",");
  if (!/^\d+$/.test(time) || target === undefined || !type) return undefined;
  const unescaped = data.map((field) =>
    field
      .replace(/%!\((VAGRANT|PACKER)_COMMA\)/g, ",")
      .replaceAll("\\n", "\n")
      .replaceAll("\\r", "\r"),
  );
  return { time: new Date(Number(time) * 1000), target, type, data: unescaped };
}

/** Plugins print plain lines in between, and those are passed over. */
export const messages: Parser<Message[]> = ({ stdout }) => {
  const all = stdout.split(/\r?\n/).flatMap((line) => message(line) ?? []);
  return all.length > 0 || !stdout.trim()
    ? ok(all)
    : err(new BadOutputError("machine-readable lines", "pass the machineReadable flag"));
};

/** The messages about each target. */
export function byTarget(all: readonly Message[]): [string, Message[]][] {
  return [...groupBy(all, ({ target }) => target)].filter(([target]) => target !== "");
}
