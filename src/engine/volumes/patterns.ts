import { patternForFind } from "../../core/paths.ts";

/** The arguments that make `find` pass over what some patterns name under `root`. Its action comes after them. Scripts call them SKIP. */
export function skipping(root: string, patterns: readonly string[] = []): string[] {
  const tests = patterns.flatMap((pattern) => ["-o", "-regex", patternForFind(`${root}/${pattern}`)]).slice(1);
  return tests.length > 0 ? ["(", ...tests, ")", "-prune", "-o"] : [];
}
