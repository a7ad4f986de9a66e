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

test("it adds the tools that package.json lacks, once, and changes nothing else there", async () => {
  const folder = scratchProject({ "package.json": '{\n\t"devDependencies": { "vitest": "3.0.0" }\n}' });
  const manifest = () => readFileSync(join(folder, "package.json"), "utf8");
  const first = await homeportIn(folder)("new", "contributor", "wiki");
  expect(first.stderr).toContain("package.json now has @types/node, typescript, for your editor and for tests.");
  expect(manifest()).toMatch(
    /^\{\n\t"devDependencies": \{\n\t\t"@types\/node": "\^.*\n\t\t"typescript": "\^.*\n\t\t"vitest": "3.0.0"\n\t\}\n\}\n$/,
  );
  expect((await homeportIn(folder)("new", "contributor", "blog")).stderr).not.toContain("npm install");
});

test("with a package.json that cannot be read, it writes nothing", async () => {
  const folder = scratchProject({ "package.json": "{" });
  expect(await homeportIn(folder)("new", "contributor", "wiki")).toMatchObject({ exitCode: 1, stdout: "" });
});
