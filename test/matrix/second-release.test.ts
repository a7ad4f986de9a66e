// The repository was made by commit 05e971c, from the stack beside it: `secret set backups-password`, `up`, and `backup` twice. The
// notes said "earlier" for the first backup, and "precious" for the second. `restic rewrite` then dated both back to 2024, so
// that no clock has them in its future. Only the command line is used, as by someone who upgrades.
import { cpSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { deployment, succeeded } from "../support/deployment.ts";
import { ROOT, scratchFolder } from "../support/scratch.ts";

const FIXTURE = join(ROOT, "test/fixtures/second-release");
const RELEASED = ["951c160f", "a79ff571"];

test("its backups are listed, restored with only the password, and removed by `keep` for a new one", async () => {
  const repository = scratchFolder();
  cpSync(join(FIXTURE, "repository"), repository, { recursive: true });
  // Git keeps no empty folder.
  mkdirSync(join(repository, "locks"));
  const env = { REPOSITORY: repository, KEEP: "1", HOMEPORT_SECRET_BACKUPS_PASSWORD: "a-password-for-tests" };
  const stack = deployment("second", { env });
  cpSync(join(FIXTURE, "stacks"), join(stack.folder, "stacks"), { recursive: true });

  const homeport = async (...args) => (await succeeded(stack.homeport(args))).stdout;
  const listed = async () => (await homeport("backups")).match(/^[\da-f]{8}\b/gm);
  const sql = (statement) => stack.exec("postgres", "psql", "--username=postgres", "-Atc", statement);
  const notes = async () => [
    await sql("table notes"),
    await stack.exec("app", "cat", "/uploads/note", "/settings/note"),
  ];
  const write = async (word) => {
    await sql(`update notes set note = '${word}'`);
    await stack.exec("app", "sh", "-c", `echo ${word} | tee /uploads/note /settings/note`);
  };

  expect(await listed()).toEqual(RELEASED);
  await homeport("restore", "latest", "--yes");
  expect(await notes()).toEqual(["precious", "precious\nprecious"]);
  expect(await stack.exec("app", "stat", "-c", "%u:%g", "/uploads/note")).toBe("56:78");

  await write("renewed");
  const id = await homeport("backup");
  expect(await listed()).toEqual([id]);
  await write("mistaken");
  await homeport("restore", "latest", "--yes");
  expect(await notes()).toEqual(["renewed", "renewed\nrenewed"]);
});
