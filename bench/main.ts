import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { LabEngine } from "../lab/engine.ts";
import { startLab } from "../lab/environment.ts";
import { BACKUP_IMAGES, BUSYBOX } from "../lab/image-recipes.ts";
import { note, print, table } from "../src/cli/terminal.ts";
import { once } from "../src/core/data.ts";
import { backupCases } from "./backups.ts";
import { CHECK_CASES } from "./checks.ts";
import { deployCases } from "./deploys.ts";
import { everydayCases } from "./everyday.ts";
import { GENERATOR_CASE } from "./generator.ts";
import type { Case, Verdict } from "./measure.ts";
import { updateCase } from "./updates.ts";

/** `npm run bench`. Given words, it runs only the cases whose titles have them all. It fails if a limit is missed. */
export async function runBenchmarks(words: readonly string[]): Promise<number> {
  for (const name of Object.keys(process.env).filter((one) => /^(PULUMI|DOCKER|COMPOSE|HOMEPORT)_/.test(one))) {
    delete process.env[name];
  }
  // Every Node process would read these, and none has a use for them.
  delete process.env.NODE_EXTRA_CA_CERTS;
  const engine = new LabEngine(`bench-${process.pid}`);
  const lab = once(() => startLab(engine, [BUSYBOX, ...BACKUP_IMAGES]));
  const cases = [
    ...everydayCases(lab),
    ...deployCases(lab),
    ...CHECK_CASES,
    GENERATOR_CASE,
    ...backupCases(lab),
    updateCase(lab),
  ];
  print(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0]?.model}`);
  const verdicts: Verdict[] = [];
  try {
    for (const one of cases.filter(({ title }) => words.every((word) => title.includes(word)))) {
      verdicts.push(...(await report(one)));
    }
  } finally {
    await engine.discard();
  }
  return verdicts.every(isMet) ? 0 : 1;
}

async function report({ title, run }: Case): Promise<readonly Verdict[]> {
  note(`Timing ${title}…`);
  const folder = mkdtempSync(join(tmpdir(), "homeport-bench-"));
  const { medians, verdicts } = await run(folder).finally(() => rmSync(folder, { recursive: true }));
  const times = Object.entries(medians).map(([contender, seconds]) => [`  ${contender}`, `${seconds.toFixed(2)}s`, ""]);
  print(`\n${title}\n${table([...times, ...verdicts.map(rowOf)])}`);
  return verdicts;
}

function isMet({ value, limit }: Verdict): boolean {
  return limit === undefined || value <= limit;
}

function rowOf(verdict: Verdict): string[] {
  const { title, value, unit, limit, aim } = verdict;
  const bounds = [
    limit === undefined ? [] : `limit ${limit}${unit} ${isMet(verdict) ? "met" : "MISSED"}`,
    aim === undefined ? [] : `aim ${aim}${unit} ${value <= aim ? "met" : "missed"}`,
  ];
  return [`  ${title}`, `${value.toFixed(unit === " MB" ? 0 : 2)}${unit}`, bounds.flat().join(", ")];
}
