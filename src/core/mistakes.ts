import { HomeportError, type Problem } from "./problem.ts";

type Reporter = (problem: Problem) => void;

let reporter: Reporter | undefined;

/** Runs a stack's code, which is never async, and hands the mistakes in its calls to `report`. */
export function reportingTo<T>(report: Reporter, run: () => T): T {
  const outer = reporter;
  reporter = report;
  try {
    return run();
  } finally {
    reporter = outer;
  }
}

/** For a call that works with and without a stack. In one, its mistakes join the others. Elsewhere, they are thrown. */
export function reportOrThrow(problems: readonly Problem[]): void {
  if (problems.length === 0) return;
  if (!reporter) throw new HomeportError(problems);
  for (const problem of problems) reporter(problem);
}
