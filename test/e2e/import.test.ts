import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROJECTS } from "../support/compose-projects.ts";
import { program } from "../support/programs.ts";
import { HOMEPORT, succeed } from "../support/run.ts";
import { scratchProject } from "../support/scratch.ts";

const config = (cwd, flags, flag) =>
  succeed([program("compose 5.6"), ...flags, "--profile=*", "config", flag], { cwd, env: { PWD: cwd } });

/** What tells Compose whether to recreate each container. It covers settings that `config` does not print. */
async function hashesOf(cwd, ...flags) {
  return (await config(cwd, flags, "--hash=*")).stdout;
}

/** What the real Compose makes of a project, without the keys that only describe it. */
async function configOf(cwd, ...flags) {
  const { stdout } = await config(cwd, flags, "--format=json");
  return JSON.parse(stdout, (key, value) => (/^(x-|homeport\.)/.test(key) ? undefined : value));
}

test.each(Object.entries(PROJECTS))("import and render mean to Compose what the original did: %s", async (_, files) => {
  const cwd = scratchProject(Object.fromEntries(Object.entries(files).map(([path, text]) => [`old/${path}`, text])));
  await succeed([...HOMEPORT, "import", "old", "--out", "stacks/home.ts"], { cwd });
  await succeed([...HOMEPORT, "render", "--out", "elsewhere/new"], { cwd });

  const envFiles = Object.keys(files).filter((path) => /(^|\/)\.env$|queue\.env/.test(path));
  const flags = envFiles.map((path) => `--env-file=${join(cwd, "old", path)}`);
  expect(existsSync(join(cwd, "elsewhere/new/.env"))).toBe(false);
  expect(await configOf(join(cwd, "elsewhere/new"), ...flags)).toEqual(await configOf(join(cwd, "old")));
  expect(await hashesOf(join(cwd, "elsewhere/new"), ...flags)).toEqual(await hashesOf(join(cwd, "old")));
});
