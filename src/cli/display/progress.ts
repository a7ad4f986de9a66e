import { formatSeconds } from "../../core/duration.ts";
import type { Change } from "../pulumi/changes.ts";
import type { Listener } from "../pulumi/operation.ts";
import { note, paint } from "../terminal.ts";

const HEARTBEAT = 15_000;
const DONE: Readonly<Record<string, string>> = { service: "ready", job: "done", files: "live" };

/** A plain line when each service starts and ends, and now and then a word on those that are slow. */
export async function withProgress<T>(work: (listener: Listener) => Promise<T>): Promise<T> {
  const underway = new Map<string, number>();
  const titleOf = ({ kind, name }: Change): string => (kind === "service" ? name : `${kind} ${name}`);
  const since = (started = Date.now()): string => formatSeconds(Date.now() - started);
  const heartbeat = setInterval(() => {
    const slow = [...underway].filter(([, started]) => Date.now() - started > HEARTBEAT / 2);
    if (slow.length > 0) {
      note(`  still waiting for ${slow.map(([title, started]) => `${title} (${since(started)})`).join(", ")}`);
    }
  }, HEARTBEAT);

  const listener: Listener = {
    started(change) {
      underway.set(titleOf(change), Date.now());
      if (change.kind === "service") note(`  ${change.name}: ${change.action === "delete" ? "stopping" : "starting"}`);
    },
    ended(change, succeeded) {
      const [title, removal] = [titleOf(change), change.kind === "volume" ? "kept" : "removed"];
      const outcome = change.action === "delete" ? removal : (DONE[change.kind] ?? "ready");
      const [mark, colour] = succeeded ? (["✓", "green"] as const) : (["✗", "red"] as const);
      note(
        `${paint(colour, mark, process.stderr)} ${title}: ${succeeded ? outcome : "failed"} (${since(underway.get(title))})`,
      );
      underway.delete(title);
    },
  };
  try {
    return await work(listener);
  } finally {
    clearInterval(heartbeat);
  }
}
