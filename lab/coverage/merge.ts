import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import type { Profiler } from "node:inspector";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { mergeProcessCovs } from "@bcoe/v8-coverage";
import { convert } from "ast-v8-to-istanbul";
import coverage, { type FileCoverageData } from "istanbul-lib-coverage";
import report from "istanbul-lib-report";
import reports from "istanbul-reports";
import ts from "typescript";
import { parseAstAsync } from "vitest/node";

const REPORT = "coverage-final.json";

/**
 * Most of the product runs in Pulumi's processes, where vitest cannot see it. This adds what was recorded there to
 * vitest's own report in `folder`. What cannot be matched up stays uncovered. It then writes one Cobertura report of
 * that folder and those beside it.
 */
export async function mergeCoverage(folder: string, recordings: string): Promise<void> {
  if (!existsSync(join(folder, REPORT))) return;
  const own = readReport(folder);
  for (const script of recordedScripts(recordings)) {
    const { code, sourceMap } = compile(fileURLToPath(script.url));
    const converted = await convert({ code, sourceMap, ast: parseAstAsync(code), coverage: script });
    for (const recorded of Object.values(converted) as FileCoverageData[]) {
      const target = own[recorded.path];
      if (target) addCounts(target, recorded);
    }
  }
  writeFileSync(join(folder, REPORT), JSON.stringify(own));
  writeCobertura(dirname(folder));
}

function writeCobertura(dir: string): void {
  const coverageMap = coverage.createCoverageMap();
  for (const name of readdirSync(dir)) {
    if (existsSync(join(dir, name, REPORT))) coverageMap.merge(readReport(join(dir, name)));
  }
  reports.create("cobertura").execute(report.createContext({ dir, coverageMap }));
}

function readReport(folder: string): Record<string, FileCoverageData> {
  return JSON.parse(readFileSync(join(folder, REPORT), "utf8"));
}

/** The build has no source maps: Pulumi would apply them to the stack traces that tell a user's lines from ours. */
function compile(built: string): { code: string; sourceMap: Parameters<typeof convert>[0]["sourceMap"] } {
  const source = built.replace(/\/dist(\/(?:src|contributors)\/.*)\.js$/, "$1.ts");
  const compilerOptions = {
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.ESNext,
    jsx: ts.JsxEmit.None,
    verbatimModuleSyntax: true,
    rewriteRelativeImportExtensions: true,
    sourceMap: true,
  };
  const { outputText, sourceMapText = "" } = ts.transpileModule(readFileSync(source, "utf8"), {
    compilerOptions,
    fileName: source,
  });
  const code = readFileSync(built, "utf8");
  if (!outputText.startsWith(code)) throw new Error(`${built} is not what ${source} compiles to`);
  return { code, sourceMap: { ...JSON.parse(sourceMapText), sources: [source] } };
}

function recordedScripts(folder: string): Profiler.ScriptCoverage[] {
  // A line is whole once it has its line break.
  const lines = (name: string): string[] => readFileSync(join(folder, name), "utf8").split("\n").slice(0, -1);
  return mergeProcessCovs(
    readdirSync(folder).map((name) => mergeProcessCovs(lines(name).map((line) => JSON.parse(line)))),
  ).result;
}

/** The two were compiled differently, so their columns differ. A thing is known by its line, and its rank within that. */
function addCounts(target: FileCoverageData, recorded: FileCoverageData): void {
  const statements = (data: FileCoverageData) => ranked(data.statementMap, ({ start }) => `${start.line}`);
  const branches = (data: FileCoverageData) =>
    ranked(data.branchMap, ({ loc, type, locations }) => `${loc.start.line} ${type} ${locations.length}`);
  const theirStatements = statements(recorded);
  const theirBranches = branches(recorded);
  for (const [place, id] of statements(target)) {
    target.s[id] = (target.s[id] ?? 0) + Math.max(0, recorded.s[theirStatements.get(place) ?? ""] ?? 0);
  }
  for (const [place, id] of branches(target)) {
    const theirs = recorded.b[theirBranches.get(place) ?? ""] ?? [];
    target.b[id] = (target.b[id] ?? []).map((count, arm) => count + Math.max(0, theirs[arm] ?? 0));
  }
}

function ranked<T>(items: Record<string, T>, placeOf: (item: T) => string): Map<string, string> {
  const ids = new Map<string, string>();
  const seen = new Map<string, number>();
  for (const [id, item] of Object.entries(items)) {
    const place = placeOf(item);
    seen.set(place, (seen.get(place) ?? 0) + 1);
    ids.set(`${place} #${seen.get(place)}`, id);
  }
  return ids;
}
