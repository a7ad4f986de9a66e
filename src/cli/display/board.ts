import { stripVTControlCharacters } from "node:util";
import { formatSeconds } from "../../core/duration.ts";
import { type Colour, paint } from "../terminal.ts";
import { type Row, totalOf } from "./progress.ts";

const MARKS: Readonly<Record<Row["phase"], readonly [string, Colour]>> = {
  failed: ["✗", "red"],
  busy: ["⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏", "yellow"],
  waiting: ["·", "dim"],
  done: ["✓", "green"],
  unchanged: ["=", "dim"],
};
/** In a terminal that is too short, the first of these keep their lines. */
const URGENCY = Object.keys(MARKS);
const TIME_WIDTH = 7;
/** Below this width, a line with no time gives its room to the words. */
const NARROW = 60;

interface Size {
  readonly columns: number;
  readonly rows: number;
}

/** One line for each row, and none longer or more than the terminal has room for. */
export function formatBoard(all: readonly Row[], { columns, rows: height }: Size, frame = 0): string[] {
  const room = Math.max(1, height - 2);
  const urgent = new Set(all.toSorted((a, b) => URGENCY.indexOf(a.phase) - URGENCY.indexOf(b.phase)).slice(0, room));
  const shown = all.filter((row) => urgent.has(row));
  const titleWidth = Math.min(Math.max(...all.map(({ title }) => title.length)), Math.floor(columns * 0.4));
  const lines = shown.map(({ title, phase, state, detail, milliseconds }) => {
    const [marks, colour] = MARKS[phase];
    const time = milliseconds === undefined ? "" : `${(milliseconds / 1000).toFixed(1)}s`;
    const start = `${cut(title, titleWidth).padEnd(titleWidth)}${time || columns >= NARROW ? time.padStart(TIME_WIDTH) : ""}  `;
    const said = detail ? `${state}: ${stripVTControlCharacters(detail).replace(/[^ -~]/g, " ")}` : state;
    const text = cut(start + said, columns - 3);
    return `${paint(colour, marks[frame % marks.length] ?? "", process.stderr)} ${colour === "dim" ? paint("dim", text, process.stderr) : text}`;
  });
  const finished = all.filter(({ phase }) => phase === "done" || phase === "unchanged").length;
  return shown.length < all.length ? [...lines, cut(`  ${finished} of ${all.length} finished`, columns - 1)] : lines;
}

/** For a log, where a line cannot be taken back. */
export function formatLine({ title, phase, state, milliseconds = 0 }: Row): string {
  if (phase === "busy") return `  ${title}: ${state}`;
  const [mark, colour] = MARKS[phase];
  return `${paint(colour, mark, process.stderr)} ${title}: ${state} (${formatSeconds(milliseconds)})`;
}

export function formatChain(chain: readonly Row[]): string {
  const links = chain.map(({ title, milliseconds = 0 }) => `${title} ${formatSeconds(milliseconds)}`);
  return `Slowest chain, ${formatSeconds(totalOf(chain))}: ${links.join(" → ")}`;
}

function cut(text: string, width: number): string {
  return text.length > width ? `${text.slice(0, Math.max(0, width - 1))}…` : text;
}
