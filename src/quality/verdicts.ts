import { resolve } from "node:path";
import { once } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import { measureComplexity } from "./complexity.ts";
import type { Gates } from "./limits.ts";
import { readCobertura, readMutationScore } from "./reports.ts";

export interface Verdict {
  readonly gate: string;
  readonly limit: string;
  /** Absent if it could not be measured, which is a miss. */
  readonly found?: string;
  readonly passed: boolean;
  readonly details: readonly string[];
}

type Finding = Pick<Verdict, "found" | "passed" | "details">;

/** Holds the code and the reports in a folder to each limit that is set. */
export function judge({ complexity = {}, coverage = {}, mutation = {} }: Gates, folder: string): Promise<Verdict[]> {
  const atMost = (kind: "cyclomatic" | "cognitive", limit: number | undefined): Promise<Verdict>[] =>
    verdict(`${kind} complexity`, limit, `at most ${limit}`, async (most) => {
      const measures = await measureComplexity(kind, folder, complexity.paths ?? ["src"]);
      const over = measures.filter(({ value }) => value > most);
      return {
        found: String(measures[0]?.value ?? 1),
        passed: over.length === 0,
        details: over.map(({ where, value }) => `${where} has ${value}`),
      };
    });
  const atLeast = (gate: string, limit: number | undefined, measure: () => number): Promise<Verdict>[] =>
    verdict(gate, limit, `at least ${limit}%`, async (least) => {
      const percent = measure();
      // Rounded down, so that a miss never looks like the limit itself.
      return {
        found: `${(Math.floor(percent * 10 + 1e-9) / 10).toFixed(1)}%`,
        passed: percent + 1e-9 >= least,
        details: [],
      };
    });

  const covered = once(() => readCobertura(resolve(folder, coverage.report ?? "coverage/cobertura-coverage.xml")));
  const branches = (): number => {
    const percent = covered().branches;
    if (percent === undefined) {
      throw new HomeportError({ message: "the report counts no branches", hint: "Turn branch coverage on." });
    }
    return percent;
  };
  return Promise.all([
    ...atMost("cyclomatic", complexity.cyclomatic_max),
    ...atMost("cognitive", complexity.cognitive_max),
    ...atLeast("line coverage", coverage.line_min, () => covered().lines),
    ...atLeast("branch coverage", coverage.branch_min, branches),
    ...atLeast("mutation score", mutation.score_min, () =>
      readMutationScore(resolve(folder, mutation.report ?? "reports/mutation/mutation.json")),
    ),
  ]);
}

function verdict(
  gate: string,
  amount: number | undefined,
  limit: string,
  measure: (amount: number) => Promise<Finding>,
): Promise<Verdict>[] {
  const unmeasured = (error: unknown): Finding => {
    if (error instanceof HomeportError) return { passed: false, details: [error.message] };
    throw error;
  };
  return amount === undefined
    ? []
    : [
        measure(amount)
          .catch(unmeasured)
          .then((finding) => ({ gate, limit, ...finding })),
      ];
}
