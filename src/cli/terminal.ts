import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { stripVTControlCharacters, styleText } from "node:util";
import { mask, maskStrings } from "../core/mask.ts";
import { Cancelled, UsageError } from "../core/problem.ts";

export type Colour = "red" | "green" | "yellow" | "dim" | "bold";

/** A result, on standard output. */
export function print(text: string): void {
  printUnmasked(`${mask(text)}\n`);
}

export function printJson(value: unknown): void {
  printUnmasked(`${JSON.stringify(value, maskStrings, 2)}\n`);
}

/** For a secret that the user has asked to see. */
export function printUnmasked(text: string): void {
  process.stdout.write(text);
}

/** Progress and remarks, on standard error. */
export function note(text: string): void {
  process.stderr.write(`${eraseFooter()}${[mask(text), ...footer].join("\n")}\n`);
}

/** Whether lines can be drawn again. A CI job may have a terminal, but its log keeps every frame. */
export function isLive(): boolean {
  return Boolean(process.stderr.isTTY) && process.env.TERM !== "dumb" && !process.env.CI;
}

let footer: readonly string[] = [];

/** Replaces the lines that stay below every note. */
export function setFooter(lines: readonly string[]): void {
  const masked = lines.map(mask);
  process.stderr.write(eraseFooter() + masked.map((line) => `${line}\n`).join(""));
  footer = masked;
}

function eraseFooter(): string {
  // The terminal may have been made narrower since they were drawn.
  const height = (line: string): number =>
    Math.ceil(stripVTControlCharacters(line).length / (process.stderr.columns || 80));
  const rows = footer.reduce((sum, line) => sum + height(line), 0);
  // Line by line, because some terminals take one erasure of the whole screen for a page to keep.
  return "\x1b[1A\r\x1b[2K".repeat(rows);
}

export function warn(text: string): void {
  note(`${paint("yellow", "warning:", process.stderr)} ${text}`);
}

export function paint(colour: Colour, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  return stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb"
    ? styleText(colour, text, { validateStream: false })
    : text;
}

export function table(rows: readonly (readonly string[])[]): string {
  const width = (cell = ""): number => stripVTControlCharacters(cell).length;
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => width(row[column]))));
  const line = (row: readonly string[]): string =>
    row.map((cell, column) => cell + " ".repeat((widths[column] ?? 0) - width(cell))).join("  ");
  return rows.map((row) => line(row).trimEnd()).join("\n");
}

export function requireTerminal(action: string): void {
  if (process.stdin.isTTY && process.stderr.isTTY) return;
  throw new UsageError({
    message: `there is no terminal to ask whether to ${action}`,
    hint: "Add --yes to go ahead without asking.",
  });
}

/** Asks until Enter. Ctrl-C and Ctrl-D cancel the command. */
export async function ask(question: string, { hidden = false } = {}): Promise<string> {
  if (hidden) process.stderr.write(question);
  const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const reader = createInterface({ input: process.stdin, output, terminal: true });
  const closed = new Promise<undefined>((resolve) => reader.once("close", () => resolve(undefined)));
  const answer = await Promise.race([reader.question(question), closed]).catch(() => undefined);
  reader.close();
  if (hidden || answer === undefined) note("");
  return answer ?? cancel();
}

export async function confirm(question: string): Promise<void> {
  if (!/^y(es)?$/i.test((await ask(`${question} [y/N] `)).trim())) cancel();
}

/** For what cannot be undone. */
export async function confirmByName(name: string): Promise<void> {
  if ((await ask(`Type "${name}" to go ahead: `)).trim() !== name) cancel();
}

function cancel(): never {
  throw new Cancelled({ message: "cancelled; nothing was changed" });
}
