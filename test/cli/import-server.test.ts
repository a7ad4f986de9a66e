import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { importProject } from "../../src/import/project.ts";
import { splitProjects } from "../../src/import/projects.ts";
import { HOMEPORT, run } from "../support/run.ts";
import { scratchFolder, scratchProject } from "../support/scratch.ts";

const APP = "services: { app: { image: app } }";
const SERVER = {
  "srv/wiki/compose.yaml": APP,
  "srv/wiki/prod.yaml": APP,
  "srv/media/docker-compose.yml": APP,
  "srv/notes.txt": "",
};

test.each([
  ["srv", "srv/media | srv/wiki"],
  ["srv/wiki srv/media", "srv/wiki | srv/media"],
  [
    "srv/wiki/compose.yaml srv/wiki/prod.yaml srv/media/docker-compose.yml",
    "srv/wiki/compose.yaml srv/wiki/prod.yaml | srv/media/docker-compose.yml",
  ],
  ["srv/media srv/wiki/prod.yaml", "srv/media srv/wiki/prod.yaml"],
])("%s stands for %s", (paths, projects) => {
  const folder = scratchFolder(SERVER);
  const split = splitProjects(paths.split(" ").map((path) => join(folder, path)));
  expect(
    split
      .map((group) => group.join(" "))
      .join(" | ")
      .replaceAll(`${folder}/`, ""),
  ).toBe(projects);
});

test("import writes a stack for each project, and never several projects into one file", async () => {
  const cwd = scratchProject(SERVER);
  const refused = await run([...HOMEPORT, "import", "srv", "--out", "stacks/all.ts"], { cwd });
  expect([refused.exitCode, refused.stderr]).toEqual([2, expect.stringContaining("these are 2 projects")]);
  await run([...HOMEPORT, "import", "srv"], { cwd });
  expect(readdirSync(join(cwd, "stacks"))).toEqual(["media.ts", "wiki.ts"]);
  expect(readFileSync(join(cwd, "stacks/wiki.ts"), "utf8")).toContain('defineStack("wiki"');
});

const imported = (text, more) => importProject([scratchFolder({ "compose.yaml": text, ...more })]);

test("files that are merged are named", () => {
  const folder = scratchFolder({ "a.yml": APP, "b.yml": APP });
  expect(importProject([join(folder, "a.yml"), join(folder, "b.yml")]).warnings[0].message).toMatch(
    /a.yml and .*b.yml are merged/,
  );
});

test("a mistake in a service is a warning while its profile is off", () => {
  const text = "services:\n  app: { image: app }\n  debug: { image: debug, profiles: [debug], volumes: [cache] }";
  expect(imported(text).warnings).toMatchObject([
    { message: expect.stringContaining("absolute path"), place: { line: 3 } },
  ]);
  expect(() => imported(text, { ".env": "COMPOSE_PROFILES=debug" })).toThrow("absolute path");
});

test("comments that follow a key with no value stay above what they describe", () => {
  const source = imported(`services:
  app:
    image: app
    environment:
      INHERITED: # from the shell
      # the zone
      TZ: UTC
      SCRIPT: |
        # no comment
    volumes: [data:/d, cache:/c]
    networks:
      default:

  # the second
  other:
    image: other
volumes:
  data:
  # can be deleted
  # at any time
  cache:
`).sourceAt("/stacks/a.ts");
  expect(source.match(/.*\/\/ (from|the|can|at|no) .*\n.*/g).map((found) => found.replace(/\s+/g, " ").trim())).toEqual(
    [
      "// can be deleted // at any time",
      "INHERITED: null, // from the shell // the zone",
      '// the second stack.service("other", { image: "other" });',
    ],
  );
  expect(source).toMatch(/at any time\n +stack.volume\("cache"\).*the zone\n +TZ/s);
});
