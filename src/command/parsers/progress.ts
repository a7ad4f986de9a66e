import { isRecord } from "../../core/data.ts";

/** What one line of a pull says. */
export type PullEvent =
  | {
      readonly type: "layer";
      readonly id: string;
      readonly status: string;
      readonly current?: number;
      readonly total?: number;
    }
  | { readonly type: "digest"; readonly digest: string }
  | { readonly type: "done"; readonly image: string; readonly downloaded?: boolean };

/** What one line of a build says. A step's `id` ties its lines together. */
export type BuildEvent =
  | { readonly type: "step"; readonly id: string; readonly name: string }
  | { readonly type: "log"; readonly id?: string; readonly text: string }
  | { readonly type: "done"; readonly id: string; readonly cached: boolean }
  | { readonly type: "error"; readonly id: string; readonly message: string }
  | { readonly type: "image"; readonly id: string };

/** Reads a line of `docker pull`, or of `compose --progress json pull`. Nothing, for one that says nothing new. */
export function pullProgress(line: string): PullEvent | undefined {
  if (line.startsWith("{")) return composePullEvent(line);
  const [, id, status] = /^([0-9a-f]{12}): (.+)$/.exec(line) ?? [];
  if (id && status) return { type: "layer", id, status };
  const digest = /^Digest: (\S+)$/.exec(line)?.[1];
  if (digest) return { type: "digest", digest };
  const [, outcome, image] = /^Status: (Downloaded newer image|Image is up to date) for (\S+)$/.exec(line) ?? [];
  return image ? { type: "done", image, downloaded: outcome?.startsWith("Downloaded") } : undefined;
}

function composePullEvent(line: string): PullEvent | undefined {
  let event: unknown;
  try {
    event = JSON.parse(line);
  } catch {}
  if (!isRecord(event) || typeof event.id !== "string") return undefined;
  const { id, parent_id, text, current, total } = event as {
    id: string;
    text?: string;
    current?: number;
    total?: number;
    parent_id?: string;
  };
  if (parent_id) return { type: "layer", id, status: text ?? "", current, total };
  return text === "Pulled" ? { type: "done", image: id.replace(/^Image /, "") } : undefined;
}

const BUILD_LINES: readonly (readonly [RegExp, (first: string, second: string) => BuildEvent])[] = [
  [/^#\d+ (?:writing image|exporting manifest list) (sha256:[0-9a-f]+).* done$/, (id) => ({ type: "image", id })],
  [/^#(\d+) (DONE [\d.]+s|CACHED)$/, (id, outcome) => ({ type: "done", id, cached: outcome === "CACHED" })],
  [/^#(\d+) ERROR: (.*)$/, (id, message) => ({ type: "error", id, message })],
  [/^#(\d+) (\[.+?\] .*|exporting to .*)$/, (id, name) => ({ type: "step", id, name })],
  [/^#(\d+) (?:\d+\.\d+ )?(.*)$/, (id, text) => ({ type: "log", id, text })],
  [/^Step (\d+)\/\d+ : (.*)$/, (id, name) => ({ type: "step", id, name })],
  [/^Successfully built ([0-9a-f]+)$/, (id) => ({ type: "image", id })],
];

/** Reads a line of BuildKit's `--progress plain`, or of the legacy builder. Nothing, for an empty one. */
export function buildProgress(line: string): BuildEvent | undefined {
  for (const [pattern, toEvent] of BUILD_LINES) {
    const match = pattern.exec(line);
    if (match) return toEvent(match[1] ?? "", match[2] ?? "");
  }
  return line.trim() ? { type: "log", text: line } : undefined;
}
