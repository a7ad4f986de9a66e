import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { FEATURES, TARGETS } from "../src/engine/features.ts";
import { examplesOf } from "./support/manual.ts";
import { commandReference, membersOf, stackReference } from "./support/reference.ts";
import { run } from "./support/run.ts";
import { ROOT, scratchProject } from "./support/scratch.ts";
import { typeErrors } from "./support/types.ts";

const filesUnder = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true }).flatMap((name) =>
    name.endsWith(ending) ? `${folder}/${name}` : [],
  );
const read = (path) => readFileSync(join(ROOT, path), "utf8");
const PAGES = ["README.md", ...filesUnder("docs", ".md")].map((path) => ({ path, text: read(path) }));

const anchorsOf = (text) =>
  [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

const EXAMPLES = Object.assign({}, ...PAGES.map(({ path }) => examplesOf(path)));

describe("the manual", () => {
  test("has examples that compile", async () => {
    expect(Object.keys(EXAMPLES).length).toBeGreaterThan(5);
    expect(await typeErrors(EXAMPLES)).toBe("");
  });

  // The guides' stacks are deployed, by the end-to-end tests.
  const stacks = PAGES.filter(({ path }) => !path.includes("/guides/"))
    .flatMap(({ path }) => Object.entries(examplesOf(path)))
    .flatMap(([name, code]) => (code.includes("defineStack(") ? name : []));
  test("has stacks that pass `homeport check`", async () => {
    expect(stacks.length).toBeGreaterThan(20);
    // One process checks them all, because starting one takes longer than a check.
    const checkEach = `import { runCli } from ${JSON.stringify(join(ROOT, "dist/src/cli/run.js"))};
for (const file of process.argv.slice(1)) await runCli(["check", "--no-secrets", file]);`;
    const node = [process.execPath, "--conditions=homeport-unbundled", "--input-type=module", "--eval", checkEach];
    const { stdout, stderr } = await run([...node, ...stacks], { cwd: scratchProject(EXAMPLES) });
    const sound = [...stdout.matchAll(/ in (\S+) is sound/g)].map(([, file]) => file);
    expect(sound, stderr).toEqual(stacks);
  });

  test("has links that lead somewhere, and the README lists every page", () => {
    const links = PAGES.flatMap(({ path, text }) =>
      [...text.matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].map(([, file, anchor]) => ({
        from: path,
        to: file ? join(dirname(path), file) : path,
        anchor,
      })),
    );
    const leadsSomewhere = ({ to, anchor }) =>
      existsSync(join(ROOT, to)) && (!anchor || anchorsOf(read(to)).includes(anchor));
    expect(links.filter((link) => !leadsSomewhere(link))).toEqual([]);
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

  test.each([
    ["docs/commands.md", commandReference],
    ["docs/stack-api.md", stackReference],
  ])("has in %s what is generated from the code; `npm run docs` writes it", async (path, generate) => {
    const [written, marker] = read(path).split(/(<!-- The rest is generated.*-->)/);
    await expect(`${written}${marker}\n\n${generate()}\n`).toMatchFileSnapshot(join(ROOT, path));
  });

  test.each([
    ["traefik", "contributors/traefik/options.ts", "TraefikOptions"],
    ["postgres", "contributors/postgres/postgres.ts", "PostgresOptions"],
    ["mariadb", "contributors/mariadb/mariadb.ts", "MariadbOptions"],
    ["redis", "contributors/redis.ts", "RedisOptions"],
    ["minio", "contributors/minio.ts", "MinioOptions"],
    ["gitlab", "contributors/gitlab/options.ts", "GitlabOptions"],
    ["runner", "contributors/runner/options.ts", "RunnerOptions"],
    ["contributors", "contributors/app.ts", "AppOptions"],
    ["backups", "src/stack/define/backup-options.ts", "BackupsOptions"],
  ])("has an example, every option, and how far it is tested, in docs/%s.md", (page, file, options) => {
    const text = read(`docs/${page}.md`);
    expect(membersOf(file, options).filter(({ name }) => !text.includes(`\`${name}\``))).toEqual([]);
    expect(text).toMatch(/```ts.*## How far it is tested/s);
  });

  test("explains only messages that the code has", () => {
    const code = [...filesUnder("src", ".ts"), ...filesUnder("contributors", ".ts")].map(read).join("\n");
    const messages = [...read("docs/guides/troubleshooting.md").matchAll(/^\| `([^`]+)`/gm)].map(([, text]) => text);
    expect(messages.length).toBeGreaterThan(20);
    expect(messages.flatMap((message) => message.split("…")).filter((part) => !code.includes(part.trim()))).toEqual([]);
  });
});
