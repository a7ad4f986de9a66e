import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { homeportIn } from "../support/in-process.ts";
import { vitestIn } from "../support/run.ts";
import { scratchProject } from "../support/scratch.ts";
import { typeErrors } from "../support/types.ts";

test("a new contributor type-checks and passes its test, whatever its name", async () => {
  const folder = scratchProject();
  const names = ["my-wiki", "class", "test", "traefik"];
  for (const name of names) expect(await homeportIn(folder)("new", "contributor", name)).toMatchObject({ exitCode: 0 });
  const tests = names.map((name) => `test/contributors/${name}.test.ts`);
  const [errors, { all }] = await Promise.all([
    typeErrors(Object.fromEntries(tests.map((path) => [path, readFileSync(join(folder, path))])), folder),
    vitestIn(folder),
  ]);
  expect([errors, all]).toEqual(["", expect.stringMatching(/Tests +4 passed/)]);
});

test("a bad name, or one that is taken, is refused", async () => {
  const homeport = homeportIn(scratchProject({ "contributors/wiki.ts": "mine" }));
  expect(await homeport("new", "contributor", "../Wiki")).toMatchObject({ exitCode: 2, stdout: "" });
  expect(await homeport("new", "contributor", "wiki")).toMatchObject({ exitCode: 1, stdout: "" });
});
