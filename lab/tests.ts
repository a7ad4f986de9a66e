import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { availableParallelism, constants } from "node:os";
import { execute } from "../src/command/execute.ts";
import { draftFolder } from "./cache.ts";
import { discardEnginesOfEndedRuns, discardEnginesOfRun } from "./engine.ts";

/** The projects of vitest.config.ts that each npm script runs. */
export const SUITES = {
  test: ["unit", "e2e"],
  "test:matrix": ["simulation", "matrix"],
  simulate: ["simulation"],
  "test:unit": ["unit"],
} as const;

type Suite = keyof typeof SUITES;

function vitest(suite: Suite, args: readonly string[]): string[] {
  return ["node_modules/vitest/vitest.mjs", "run", ...SUITES[suite].map((name) => `--project=${name}`), ...args];
}

export async function runUnitTests(args: readonly string[]): Promise<number> {
  return (await execute([process.execPath, ...vitest("test:unit", args)], { interactive: true })).ok ? 0 : 1;
}

/** Shares the years out among the cores. */
export async function runSimulation(): Promise<number> {
  const [first, years] = [Number(process.env.SIMULATE_SEED ?? 1), Number(process.env.SIMULATE_YEARS ?? 1000)];
  const share = Math.ceil(years / availableParallelism());
  const runs = Array.from({ length: Math.ceil(years / share) }, (_, index) => {
    const env = {
      SIMULATE_SEED: String(first + index * share),
      SIMULATE_YEARS: String(Math.min(share, years - index * share)),
    };
    return execute([process.execPath, ...vitest("simulate", ["years.test", "--reporter=dot"])], {
      interactive: true,
      env,
    });
  });
  return (await Promise.all(runs)).every(({ ok }) => ok) ? 0 : 1;
}

/** With `--coverage`, `npm test` begins a new report, and `npm run test:matrix` adds to it. */
export async function runLabTests(suite: Suite, args: readonly string[]): Promise<number> {
  if (!args.includes("--coverage")) return runWithEngines(vitest(suite, args));
  if (suite === "test") rmSync("coverage", { recursive: true, force: true });
  const recordings = draftFolder("coverage");
  process.env.LAB_COVERAGE = recordings;
  const report = `coverage/${suite.replace(":", "-")}`;
  const exitCode = await runWithEngines(vitest(suite, [...args, `--coverage.reportsDirectory=${report}`]));
  await (await import("./coverage/merge.ts")).mergeCoverage(report, recordings);
  return exitCode;
}

/** An engine outlives the process that starts it, and an interrupted vitest runs no teardown. So this process has the last word. */
async function runWithEngines(args: readonly string[]): Promise<number> {
  await discardEnginesOfEndedRuns();
  // In a group of its own, so that one signal reaches all its workers, and none reaches an engine.
  const tests = spawn(process.execPath, args, {
    env: { ...process.env, LAB_RUN: String(process.pid) },
    detached: true,
    stdio: ["ignore", "inherit", "inherit"],
  });
  const signalAll = (signal: NodeJS.Signals): void => {
    try {
      process.kill(-Number(tests.pid), signal);
    } catch {
      // All have ended.
    }
  };
  let interruption: NodeJS.Signals | undefined;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(signal, () => {
      interruption ??= signal;
      signalAll("SIGINT");
    });
  }
  const [exitCode] = await once(tests, "exit");
  // A worker that lived on could start another engine.
  signalAll("SIGKILL");
  await discardEnginesOfRun(String(process.pid));
  return interruption ? 128 + constants.signals[interruption] : (exitCode ?? 1);
}
