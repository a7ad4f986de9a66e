/** Something to time. */
export interface Contender {
  readonly title: string;
  /** Runs before each timed run. */
  readonly prepare?: () => unknown;
  readonly run: () => Promise<unknown>;
}

/** A figure, with the most that it may be. */
export interface Verdict {
  readonly title: string;
  readonly value: number;
  readonly unit: "×" | "s" | " MB";
  readonly limit?: number;
  readonly aim?: number;
}

export interface Case {
  readonly title: string;
  /** Returns the medians in seconds, by contender, and what follows from them. */
  readonly run: (folder: string) => Promise<{ medians: Medians; verdicts: readonly Verdict[] }>;
}

export type Medians = Readonly<Record<string, number>>;

/** Runs the contenders in turn, round after round, so that a busy moment hits them all alike. */
export async function race(contenders: readonly Contender[], { rounds = 5, warmUp = true } = {}): Promise<Medians> {
  const times = contenders.map((): number[] => []);
  for (let round = warmUp ? -1 : 0; round < rounds; round++) {
    for (const [index, { prepare, run }] of contenders.entries()) {
      await prepare?.();
      const started = performance.now();
      await run();
      if (round >= 0) times[index]?.push((performance.now() - started) / 1000);
    }
  }
  return Object.fromEntries(contenders.map(({ title }, index) => [title, median(times[index] ?? [])]));
}

export function ratio(medians: Medians, ours: string, theirs: string, limit?: number, aim?: number): Verdict {
  return {
    title: `${ours} ÷ ${theirs}`,
    value: (medians[ours] ?? Number.NaN) / (medians[theirs] ?? Number.NaN),
    unit: "×",
    limit,
    aim,
  };
}

function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? Number.NaN;
}
