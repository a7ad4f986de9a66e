import fc from "fast-check";
import { expect, test } from "vitest";
import { matchesPattern } from "../../src/core/paths.ts";
import { skipping } from "../../src/engine/volumes/patterns.ts";
import { succeed } from "../support/run.ts";
import { scratchFolder } from "../support/scratch.ts";

test.each([
  ["cache", "cache/a/b", true],
  ["cache", "caches", false],
  ["cache", "a/cache", false],
  ["*.log", "a.log", true],
  ["*.log", "a/b.log", false],
  ["**/*.log", "a.log", true],
  ["**/*.log", "a/b/c.log", true],
  ["a?[b].c", "a?[b].c", true],
  ["a?[b].c", "axbxc", false],
])("the pattern %s and the path %s: %s", (pattern, path, expected) => {
  expect(matchesPattern(path, pattern)).toBe(expected);
});

test("the real find leaves out just what a pattern names, whatever characters it has", async () => {
  const name = fc
    .string({ unit: fc.constantFrom(..."ab.+?^$(){}|[]\\' "), minLength: 1, maxLength: 3 })
    .map((text) => `n${text}`);
  const paths = fc.uniqueArray(
    fc.tuple(name, name).map((names) => names.join("/")),
    { minLength: 2, maxLength: 5 },
  );
  const forms = fc.constantFrom(
    (folder) => folder,
    (_, file) => `**/${file}`,
    (_, file) => `*/${file.slice(0, 2)}*`,
  );
  const property = fc.asyncProperty(paths, forms, async (files, form) => {
    const pattern = form(...files[0].split("/"));
    const cwd = scratchFolder(Object.fromEntries(files.map((file) => [file, ""])));
    const { stdout } = await succeed(["find", ".", ...skipping(".", [pattern]), "-type", "f", "-print"], { cwd });
    const kept = files.filter((file) => !matchesPattern(file, pattern)).map((file) => `./${file}`);
    expect(kept).not.toContain(`./${files[0]}`);
    expect(stdout.split("\n").filter(Boolean).sort()).toEqual(kept.sort());
  });
  await fc.assert(property, { numRuns: 40 });
});
