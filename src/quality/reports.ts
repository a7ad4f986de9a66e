import { XMLParser, XMLValidator } from "fast-xml-parser";
import { groupBy, isRecord } from "../core/data.ts";
import { HomeportError, messageOf } from "../core/problem.ts";
import { readText } from "../core/text-file.ts";

/** Reports hold a line for each line of code, and Stryker's the code itself. */
const LARGEST_REPORT = 256 * 2 ** 20;

export interface Coverage {
  /** In percent. */
  readonly lines: number;
  /** Absent if the report counts none. */
  readonly branches?: number;
}

export function readCobertura(file: string): Coverage {
  const text = readText(file, LARGEST_REPORT);
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) {
    throw new HomeportError({ message: `not valid XML: ${verdict.err.msg}`, place: { file, line: verdict.err.line } });
  }
  // The totals are on the outermost element, so nothing within it is parsed.
  const parser = new XMLParser({
    ignoreAttributes: false,
    attributeNamePrefix: "",
    stopNodes: ["coverage"],
    processEntities: false,
  });
  const totals: Record<string, string | undefined> = parser.parse(text).coverage ?? {};
  const percent = (kind: string, plural: string): number | undefined => {
    const covered = Number(totals[`${plural}-covered`]);
    const valid = Number(totals[`${plural}-valid`]);
    const rate = Number.isNaN(covered + valid)
      ? Number.parseFloat(totals[`${kind}-rate`] ?? "") * 100
      : (covered * 100) / valid;
    return rate >= 0 && rate <= 100 ? rate : undefined;
  };
  const lines = percent("line", "lines");
  if (lines !== undefined) return { lines, branches: percent("branch", "branches") };
  throw new HomeportError({ message: "this is not a Cobertura report of any line", place: { file } });
}

/** Stryker's own score: of the mutants that could run, those that were killed or timed out. */
export function readMutationScore(file: string): number {
  const text = readText(file, LARGEST_REPORT);
  let report: unknown;
  try {
    report = JSON.parse(text);
  } catch (error) {
    throw new HomeportError({ message: `not valid JSON: ${messageOf(error)}`, place: { file } });
  }
  const files = isRecord(report) && isRecord(report.files) ? Object.values(report.files) : [];
  const mutants = files.flatMap((one) => (isRecord(one) && Array.isArray(one.mutants) ? one.mutants : []));
  const byStatus = groupBy(mutants, (mutant) => String(mutant?.status));
  const count = (...statuses: string[]): number => statuses.flatMap((status) => byStatus.get(status) ?? []).length;
  const valid = count("Killed", "Timeout", "Survived", "NoCoverage");
  if (valid > 0) return (count("Killed", "Timeout") * 100) / valid;
  throw new HomeportError({ message: "this is not a Stryker report of any mutant", place: { file } });
}
