import type { ServiceStatus } from "../../engine/status.ts";
import { paint, table } from "../terminal.ts";

/** Services first, and then jobs. */
export function formatStatus(statuses: readonly ServiceStatus[]): string {
  const ordered = statuses.toSorted((a, b) => Number(a.kind === "job") - Number(b.kind === "job"));
  const rows = ordered.map(({ name, state, ok, urls }) => [name, paint(ok ? "green" : "red", state), urls.join(" ")]);
  return table([["SERVICE", "STATE", "URL"].map((title) => paint("dim", title)), ...rows]);
}
