import { stripVTControlCharacters } from "node:util";
import type { ServiceStatus } from "../../engine/orchestrator.ts";
import { paint, table } from "../terminal.ts";

/** Services first, and then jobs. URLs that would not fit beside them go below, where they stay whole. */
export function formatStatus(
  statuses: readonly ServiceStatus[],
  columns = process.stdout.columns || Number.POSITIVE_INFINITY,
): string {
  const ordered = statuses.toSorted((a, b) => Number(a.kind === "job") - Number(b.kind === "job"));
  const cells: Record<string, (status: ServiceStatus) => string> = {
    SERVICE: ({ name }) => name,
    STATE: ({ state, ok }) => paint(ok ? "green" : "red", state),
    ...(statuses.some(({ nodes }) => nodes) && { NODES: ({ nodes = [] }) => nodes.join(" ") }),
  };
  const tableOf = (shown: typeof cells): string =>
    table([
      Object.keys(shown).map((title) => paint("dim", title)),
      ...ordered.map((status) => Object.values(shown).map((cell) => cell(status))),
    ]);
  const whole = tableOf({ ...cells, URL: ({ urls }) => urls.join(" ") });
  const fits = whole.split("\n").every((line) => stripVTControlCharacters(line).length <= columns);
  return fits ? whole : [tableOf(cells), "", ...ordered.flatMap(({ urls }) => urls)].join("\n");
}
