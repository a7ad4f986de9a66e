import { formatSeconds } from "../src/core/duration.ts";

export interface Case {
  readonly title: string;
  /** Milliseconds that the median must stay under. */
  readonly limit: number;
  /** Runs before each timed run. */
  readonly prepare?: () => void;
  readonly run: () => Promise<unknown>;
}

const RUNS = 5;

/** Times a case, after one run to warm the caches. Returns a row of a table, and whether the limit was kept. */
export async function measure({ title, limit, prepare, run }: Case): Promise<{ row: string[]; isMet: boolean }> {
  const times: number[] = [];
  for (let round = 0; round <= RUNS; round++) {
    prepare?.();
    const started = performance.now();
    await run();
    if (round > 0) times.push(performance.now() - started);
  }
  const median = times.sort((a, b) => a - b)[Math.floor(RUNS / 2)] ?? 0;
  const isMet = median < limit;
  return { row: [title, `${(median / 1000).toFixed(2)}s`, formatSeconds(limit), isMet ? "met" : "MISSED"], isMet };
}
