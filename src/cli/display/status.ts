import { stripVTControlCharacters } from "node:util";
import { count } from "../../core/names.ts";
import type { ServiceStatus } from "../../engine/orchestrator.ts";
import type { VolumeCopy } from "../../engine/volumes/copies.ts";
import type { OperationStatus } from "../../operations/status.ts";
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
  const rows = fits ? whole : [tableOf(cells), "", ...ordered.flatMap(({ urls }) => urls)].join("\n");
  return [rows, ...statuses.flatMap(({ advice }) => advice ?? [])].join("\n\n");
}

export function formatVerdict(stack: string, statuses: readonly ServiceStatus[]): string {
  const failing = statuses.filter(({ ok }) => !ok).length;
  return failing === 0 ? `${stack} is up.` : `${stack} has ${count(failing, "service")} in trouble.`;
}

export function formatOperation({ command, state, host, pid, since }: OperationStatus): string {
  const who = `\`${command}\`${host ? ` (process ${pid} on ${host}, started ${since})` : ""}`;
  if (state === "running") return `${who} is running, and holds the lock.`;
  if (state === "killed")
    return `${who} was killed, and may not have done all its work. The next command clears its lock.`;
  return paint("red", `${who} was interrupted. \`homeport up\` or \`homeport unlock\` finishes or undoes it.`);
}

export function formatCopies(copies: readonly VolumeCopy[], { areInUse }: { readonly areInUse: boolean }): string {
  if (copies.length === 0) return "";
  const rows = copies.map(({ name, of, reason, created }) => [
    name,
    of,
    `${created.slice(0, 16).replace("T", " ")} UTC, ${reason}`,
  ]);
  const heading = ["KEPT COPY", "OF", "MADE"].map((title) => paint("dim", title));
  const advice = areInUse
    ? "Remove none of them now: one may be all that there is of your data."
    : "Remove one that you no longer need with `docker volume rm`.";
  return `${table([heading, ...rows])}\n${advice}`;
}
