import type { ServiceStatus } from "../../engine/orchestrator.ts";
import { paint, table } from "../terminal.ts";

/** Services first, and then jobs. */
export function formatStatus(statuses: readonly ServiceStatus[]): string {
  const ordered = statuses.toSorted((a, b) => Number(a.kind === "job") - Number(b.kind === "job"));
  const spans = statuses.some(({ nodes }) => nodes);
  const row = (name: string, state: string, nodes: string, urls: string): string[] => [
    name,
    state,
    ...(spans ? [nodes] : []),
    urls,
  ];
  const rows = ordered.map(({ name, state, ok, urls, nodes = [] }) =>
    row(name, paint(ok ? "green" : "red", state), nodes.join(" "), urls.join(" ")),
  );
  return table([row("SERVICE", "STATE", "NODES", "URL").map((title) => paint("dim", title)), ...rows]);
}
