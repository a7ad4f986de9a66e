import { count } from "./names.ts";

/** A length of time as Go programs write it: `250ms`, `10s`, `1m30s`. */
export type Duration = `${number}${string}${"s" | "m" | "h"}` | `${number}${"ms" | "s" | "m" | "h"}`;

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const MILLISECONDS: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: 1e3,
  m: 6e4,
  h: 3.6e6,
  d: 8.64e7,
  w: 6.048e8,
};
const TERM = /(\d*\.?\d+)(ns|us|µs|ms|s|m|h|d|w)/g;

/** The duration in milliseconds, or nothing if the text is not one. */
export function parseDuration(text: string): number | undefined {
  if (text === "0") return 0;
  if (text === "" || text.replace(TERM, "") !== "") return undefined;
  return [...text.matchAll(TERM)].reduce(
    (sum, [, amount, unit = ""]) => sum + Number(amount) * (MILLISECONDS[unit] ?? 0),
    0,
  );
}

export function formatSeconds(milliseconds: number): string {
  return `${(milliseconds / 1000).toFixed(1).replace(/\.0$/, "")}s`;
}

/** "50 seconds", "10 minutes", "3 hours". */
export function formatDuration(milliseconds: number): string {
  return milliseconds < 2 * MINUTE ? count(Math.round(milliseconds / SECOND), "second") : formatAge(milliseconds);
}

/** A moment as part of a name, which sorts by time: `20261220T040000.000Z`. */
export function compactTime(time: Date): string {
  return time.toISOString().replace(/[-:]/g, "");
}

/** "5 minutes", "3 hours", "12 days". */
export function formatAge(milliseconds: number): string {
  const minutes = Math.max(0, Math.floor(milliseconds / 60_000));
  if (minutes === 0) return "less than a minute";
  if (minutes < 120) return count(minutes, "minute");
  return minutes < 48 * 60 ? count(Math.floor(minutes / 60), "hour") : count(Math.floor(minutes / (24 * 60)), "day");
}
