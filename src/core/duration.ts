/** A length of time as Go programs write it: `250ms`, `10s`, `1m30s`. */
export type Duration = `${number}${string}${"s" | "m" | "h"}` | `${number}${"ms" | "s" | "m" | "h"}`;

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
