import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { isAlive } from "../../src/command/process-tree.ts";
import { run } from "../support/run.ts";
import { ROOT, scratchFolder } from "../support/scratch.ts";

/** The real configuration, with one test in place of the end-to-end tests and the matrix, and no unit test. */
const CONFIG = `import config from ${JSON.stringify(join(ROOT, "vitest.config.ts"))};
for (const { test } of config.test.projects) test.include = test.globalSetup ? ["test/fixtures/waiting-test.ts"] : [];
export default config;`;

test.each([
  ["Ctrl-C", "test", (pid) => process.kill(-pid, "SIGINT")],
  ["SIGTERM", "test:matrix", (pid) => process.kill(pid, "SIGTERM")],
])("%s of npm run %s ends its engines, with their containers and their data", async (_, script, interrupt) => {
  const folder = scratchFolder({ "vitest.config.mjs": CONFIG });
  const REPORT = join(folder, "report.json");
  const argv = ["npm", "run", script, "--", `--config=${folder}/vitest.config.mjs`];
  const tests = run(argv, { cwd: ROOT, env: { REPORT }, detached: true });
  onTestFinished(() => void tests.kill());
  const { worker, engines } = await Promise.race([
    vi.waitFor(() => JSON.parse(readFileSync(REPORT, "utf8")), { timeout: 500_000, interval: 200 }),
    tests.then(({ all }) => Promise.reject(new Error(`it ended by itself:\n${all}`))),
  ]);
  const daemons = engines.map(({ socket }) => Number(readFileSync(join(socket, "../dockerd.pid"), "utf8")));
  const processes = [worker, ...daemons, ...engines.map(({ pid }) => pid)];
  const paths = engines.flatMap(({ socket, data }) => [socket, data]);
  const left = () => [...processes.filter(isAlive), ...paths.filter(existsSync)];
  expect(new Set(left()).size).toBe(9);

  interrupt(tests.pid);
  expect((await tests).failed).toBe(true);
  expect(left()).toEqual([]);
});
