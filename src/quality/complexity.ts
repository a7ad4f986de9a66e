import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import { execute } from "../command/execute.ts";
import { HomeportError } from "../core/problem.ts";

/** One function's complexity. */
export interface Measure {
  readonly value: number;
  /** Its file and line. */
  readonly where: string;
}

interface Analysis {
  readonly files: number;
  readonly findings: readonly { message: string; file: string; line?: number }[];
}

interface Analyser {
  readonly package: string;
  readonly program: string;
  readonly configName: string;
  /** With so low a limit, it reports every function that is not trivial. */
  readonly config: object;
  readonly flags: (config: string) => string[];
  readonly read: (report: never) => Analysis;
}

interface OxlintReport {
  number_of_files: number;
  diagnostics: { message: string; filename: string; labels: { span: { line: number } }[] }[];
}

interface BiomeReport {
  summary: { unchanged: number };
  diagnostics: { message: string; location: { path: string; start?: { line: number } } }[];
}

const ANALYSERS = {
  cyclomatic: {
    package: "oxlint",
    program: "bin/oxlint",
    configName: "oxlint.json",
    config: { categories: { correctness: "off" }, rules: { complexity: ["error", { max: 1 }] } },
    flags: (config) => [`--config=${config}`, "--disable-nested-config", "--format=json"],
    read: ({ number_of_files, diagnostics }: OxlintReport) => ({
      files: number_of_files,
      findings: diagnostics.map(({ message, filename, labels }) => ({
        message,
        file: filename,
        line: labels[0]?.span.line,
      })),
    }),
  },
  cognitive: {
    package: "@biomejs/biome",
    program: "bin/biome",
    configName: "biome.json",
    config: {
      linter: {
        rules: {
          preset: "none",
          complexity: { noExcessiveCognitiveComplexity: { level: "error", options: { maxAllowedComplexity: 1 } } },
        },
      },
    },
    flags: (config) => ["lint", `--config-path=${config}`, "--reporter=json", "--max-diagnostics=none"],
    read: ({ summary, diagnostics }: BiomeReport) => ({
      files: summary.unchanged,
      findings: diagnostics.map(({ message, location }) => ({
        message,
        file: location.path,
        line: location.start?.line,
      })),
    }),
  },
} satisfies Record<string, Analyser>;

/** The functions under some paths whose complexity is above 1, the most complex first. */
export async function measureComplexity(
  kind: keyof typeof ANALYSERS,
  folder: string,
  paths: readonly string[],
): Promise<Measure[]> {
  const missing = paths.find((path) => !existsSync(resolve(folder, path)));
  if (missing) {
    throw new HomeportError({
      message: `there is no ${missing} to measure`,
      hint: "List your code's folders in `paths`.",
    });
  }
  const { files, findings } = await analyse(ANALYSERS[kind], folder, paths);
  if (files === 0) throw new HomeportError({ message: `there is no code in ${paths.join(", ")}` });
  const measures = findings.map(({ message, file, line }) => {
    const where = `${relative(folder, resolve(folder, file))}:${line ?? 1}`;
    const value = /complexity of (\d+)/.exec(message)?.[1];
    if (value) return { value: Number(value), where };
    throw new HomeportError({ message: `${where} cannot be measured: ${message}` });
  });
  return measures.sort((a, b) => b.value - a.value || a.where.localeCompare(b.where, "en"));
}

async function analyse(analyser: Analyser, cwd: string, paths: readonly string[]): Promise<Analysis> {
  const program = programOf(analyser, cwd);
  const scratch = mkdtempSync(join(tmpdir(), "homeport-gate-"));
  try {
    const config = join(scratch, analyser.configName);
    writeFileSync(config, JSON.stringify(analyser.config));
    const targets = paths.map((path) => resolve(cwd, path));
    const result = await execute([process.execPath, program, ...analyser.flags(config), ...targets], { cwd });
    const { stdout = "" } = result.ok ? result.value : (result.error as { stdout?: string });
    const json = stdout.slice(Math.max(0, stdout.indexOf("{")));
    if (!json.startsWith("{")) result.unwrap();
    return analyser.read(JSON.parse(json) as never);
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

function programOf({ package: name, program }: Analyser, folder: string): string {
  for (const base of [join(folder, "/"), import.meta.url]) {
    const found = createRequire(base)
      .resolve.paths(name)
      ?.map((modules) => join(modules, name, program))
      .find(existsSync);
    if (found) return found;
  }
  throw new HomeportError({ message: `${name} is not installed`, hint: `Run: npm install --save-dev ${name}` });
}
