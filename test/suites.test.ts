import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SUITES } from "../lab/tests.ts";
import { succeed } from "./support/run.ts";
import { ROOT } from "./support/scratch.ts";

const NOT_OURS = ["node_modules", "dist", "coverage"];

test(".ci/run leaves out no test file", async () => {
  const script = readFileSync(join(ROOT, ".ci/run"), "utf8");
  // Any other argument could be a filter.
  const suites = [...script.matchAll(/^npm (?:run )?(test\S*)(?: -- --coverage)?$/gm)].map(([, name]) => name);
  expect(suites).toEqual(["test", "test:matrix"]);

  const projects = suites.flatMap((name) => SUITES[name]).map((name) => `--project=${name}`);
  const list = [process.execPath, "node_modules/vitest/vitest.mjs", "list", "--filesOnly", ...projects, "--json"];
  const listed = JSON.parse((await succeed(list, { cwd: ROOT })).stdout).map(({ file }) => file);
  const written = readdirSync(ROOT, { withFileTypes: true })
    .filter((entry) => !entry.name.startsWith(".") && !NOT_OURS.includes(entry.name))
    .flatMap((entry) => {
      const path = join(ROOT, entry.name);
      return entry.isDirectory() ? readdirSync(path, { recursive: true }).map((name) => join(path, name)) : path;
    })
    .filter((path) => /\.(test|spec)\.\w+$/.test(path));
  expect([...new Set(listed)].sort()).toEqual(written.sort());
});
