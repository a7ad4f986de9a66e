import { formatSeconds } from "../../core/duration.ts";
import type { Listener } from "../../pulumi/driver/update.ts";
import { isLive, note, setFooter } from "../terminal.ts";
import { formatBoard, formatLine } from "./board.ts";
import { Progress } from "./progress.ts";

const FRAME = 100;
const HEARTBEAT = 15_000;

/** Shows an operation as it goes: a live line for each service in a terminal, and plain lines anywhere else. */
export function withProgress<T>(work: (listener: Listener) => Promise<T>, progress = new Progress()): Promise<T> {
  return isLive() ? live(work, progress) : plain(work, progress);
}

async function live<T>(work: (listener: Listener) => Promise<T>, progress: Progress): Promise<T> {
  // A terminal that does not know its size says 0.
  const size = () => ({ columns: process.stderr.columns || 80, rows: process.stderr.rows || 24 });
  let frame = 0;
  const timer = setInterval(() => setFooter(formatBoard(progress.rows(), size(), frame++)), FRAME);
  try {
    return await work({
      started: (change) => progress.start(change),
      ended: (change, succeeded) => progress.end(change, succeeded),
      kept: (resource) => progress.keep(resource),
      said: (message, coded) => progress.hear(coded) || note(message),
    });
  } finally {
    clearInterval(timer);
    setFooter([]);
    const worked = progress.rows().filter(({ phase }) => phase === "done" || phase === "failed");
    if (worked.length > 0) note(`${formatBoard(worked, { ...size(), rows: Number.POSITIVE_INFINITY }).join("\n")}\n`);
  }
}

async function plain<T>(work: (listener: Listener) => Promise<T>, progress: Progress): Promise<T> {
  const timer = setInterval(() => {
    const slow = progress
      .rows()
      .filter(({ phase, milliseconds = 0 }) => phase === "busy" && milliseconds > HEARTBEAT / 2);
    const waits = slow.map(
      ({ title, state, milliseconds = 0 }) => `${title} (${state}, ${formatSeconds(milliseconds)})`,
    );
    if (slow.length > 0) note(`  still waiting for ${waits.join(", ")}`);
  }, HEARTBEAT);
  try {
    return await work({
      started(change) {
        const row = progress.start(change);
        if (change.kind === "service") note(formatLine(row));
      },
      ended: (change, succeeded) => note(formatLine(progress.end(change, succeeded))),
      kept: (resource) => progress.keep(resource),
      said(message, coded) {
        progress.hear(coded);
        note(message);
      },
    });
  } finally {
    clearInterval(timer);
  }
}
