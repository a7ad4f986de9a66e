import { HomeportError } from "../src/core/problem.ts";
import { exportLines } from "../src/core/shell.ts";
import { prepareBackend } from "../src/project/backend.ts";
import { Project } from "../src/project/project.ts";
import { say } from "./cache.ts";
import { startLab } from "./environment.ts";
import { BACKUP_IMAGES, BUSYBOX, FORGE_IMAGES, IMAGES, MARIADB, REMOTE_ENDS } from "./image-recipes.ts";
import { lab, start, stop } from "./starter.ts";
import { runLabTests, runSimulation, runUnitTests } from "./tests.ts";

const [name = "", ...args] = process.argv.slice(2);

const COMMANDS: Readonly<Record<string, () => Promise<number>>> = {
  start,
  stop,
  test: () => runLabTests("test", args),
  matrix: () => runLabTests("test:matrix", args),
  unit: () => runUnitTests(args),
  simulate: runSimulation,
  async env() {
    process.stdout.write(
      exportLines({
        ...(await startLab(lab, [...IMAGES, ...FORGE_IMAGES, ...BACKUP_IMAGES, MARIADB, REMOTE_ENDS, BUSYBOX])),
        ...(await prepareBackend(new Project(process.cwd()))),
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
