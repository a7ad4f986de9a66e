import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { commandLine } from "../src/cli/command-line.ts";
import { FEATURES, TARGETS } from "../src/engine/features.ts";
import { examplesOf } from "./support/manual.ts";
import { HOMEPORT, run } from "./support/run.ts";
import { ROOT, scratchProject } from "./support/scratch.ts";
import { typeErrors } from "./support/types.ts";

const PAGES = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)].map((path) => ({
  path,
  text: readFileSync(join(ROOT, path), "utf8"),
}));

const EXAMPLES = Object.assign({}, ...PAGES.map(({ path }) => examplesOf(path)));

describe("the manual", () => {
  test("has examples that compile", async () => {
    expect(Object.keys(EXAMPLES).length).toBeGreaterThan(5);
    expect(await typeErrors(EXAMPLES)).toBe("");
  });

  test.concurrent.each(Object.keys(EXAMPLES).filter((name) => EXAMPLES[name].includes("defineStack(")))(
    "has a sound stack in %s",
    async (name) => {
      const { all } = await run([...HOMEPORT, "check", name], { cwd: scratchProject(EXAMPLES) });
      expect(all).toContain("is sound");
    },
  );

  test("has links that lead somewhere, and the README lists every page", () => {
    const links = PAGES.flatMap(({ path, text }) =>
      [...text.matchAll(/\]\((?!https:)([^)#]+)/g)].map(([, target]) => join(dirname(path), target)),
    );
    expect(links.filter((target) => !existsSync(join(ROOT, target)))).toEqual([]);
    expect(PAGES.slice(1).filter(({ path }) => !PAGES[0].text.includes(`(${path})`))).toEqual([]);
  });

  test("has the table of features that the suite holds each target to", () => {
    const rows = Object.values(FEATURES).map(({ title, lacking = {} }) => [
      title,
      ...TARGETS.map((target) => (lacking[target] ? `No: ${lacking[target]}` : "Yes")),
    ]);
    const table = [["Feature", ...TARGETS], ...rows].map((cells) => `| ${cells.join(" | ")} |`);
    const { text } = PAGES.find(({ path }) => path === "docs/targets.md");
    expect(
      text
        .match(/^\| Feature .*\n(\|.*\n)+/m)[0]
        .trim()
        .split("\n")
        .toSpliced(1, 1),
    ).toEqual(table);
  });

  test("names every command", () => {
    const reference = PAGES.find(({ path }) => path === "docs/commands.md").text;
    expect(
      commandLine(() => {})
        .commands.map((command) => command.name())
        .filter((name) => !reference.includes(`\`${name}`)),
    ).toEqual([]);
  });
});
