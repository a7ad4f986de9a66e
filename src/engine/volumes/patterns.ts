import { patternForFind } from "../../core/paths.ts";
import { shellQuote } from "../../core/shell.ts";

/** The words that make `find` pass over what some patterns name under `root`. Its action comes after them. */
export function skipping(root: string, patterns: readonly string[] = []): string {
  const tests = patterns.map((pattern) => `-regex ${shellQuote(patternForFind(`${root}/${pattern}`))}`);
  return tests.length > 0 ? `\\( ${tests.join(" -o ")} \\) -prune -o` : "";
}
