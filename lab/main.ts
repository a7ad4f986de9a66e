import { existsSync } from "node:fs";
import { execute } from "../src/command/execute.ts";
import { HomeportError } from "../src/core/problem.ts";
import { exportLines } from "../src/core/shell.ts";
import { prepareBackend } from "../src/project/backend.ts";
import { Project } from "../src/project/project.ts";
import { draftFolder, say } from "./cache.ts";
import { startLab } from "./environment.ts";
import { BACKUP_IMAGES, BUSYBOX, FORGE_IMAGES, IMAGES, MARIADB, REMOTE_ENDS } from "./image-recipes.ts";
import { lab, start, stop } from "./starter.ts";

const [name = "", ...args] = process.argv.slice(2);

async function vitest(...projects: string[]): Promise<number> {
  const argv = [
    process.execPath,
    "node_modules/vitest/vitest.mjs",
    "run",
    ...projects.map((project) => `--project=${project}`),
    ...args,
  ];
  return (await execute(argv, { interactive: true })).ok ? 0 : 1;
}

async function withCoverage(test: () => Promise<number>): Promise<number> {
  const recordings = draftFolder("coverage");
  process.env.LAB_COVERAGE = recordings;
  const exitCode = await test();
  if (existsSync("coverage/coverage-final.json")) {
    await (await import("./coverage/merge.ts")).mergeCoverage("coverage", recordings);
  }
  return exitCode;
}

const COMMANDS: Readonly<Record<string, () => Promise<number>>> = {
  start,
  stop,
  test: () => (args.includes("--coverage") ? withCoverage(() => vitest("unit", "e2e")) : vitest("unit", "e2e")),
  unit: () => vitest("unit"),
  async env() {
    process.stdout.write(
      exportLines({
        ...(await startLab(lab, [...IMAGES, ...FORGE_IMAGES, ...BACKUP_IMAGES, MARIADB, REMOTE_ENDS, BUSYBOX])),
        ...prepareBackend(new Project(process.cwd())),
      }),
    );
    return 0;
  },
  bench: async () => (await import("../bench/main.ts")).runBenchmarks(args),
  shellcheck: async () => (await import("./shellcheck.ts")).checkShellScripts(),
  pictures: async () => (await import("./pictures.ts")).makePictures(),
  down: () => lab.stop().then(() => 0),
};

try {
  const command = COMMANDS[name];
  if (!command) say("Usage: npm run -s lab -- env | down");
  process.exitCode = command ? await command() : 2;
} catch (error) {
  if (!(error instanceof HomeportError)) throw error;
  say(`error: ${error.message}`);
  // Steps that run beside the one that failed are cut short. They resume next time.
  process.exit(1);
}
