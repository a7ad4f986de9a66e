// The fixtures were made by commit e48d64b: `up`, `secret rotate`, `backup`, `eject`, and `pulumi stack export` without the
// positions in source files. Compose on the ejected folder makes the very containers that the release did.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Deployment, succeeded } from "../support/deployment.ts";
import { ROOT } from "../support/scratch.ts";

const stack = new Deployment("released", { compose: "5.6" });
const homeport = (...args) => succeeded(stack.homeport(args));
const sql = (statement) =>
  stack
    .exec("app", "sh", "-c", 'echo "$DATABASE_URL"')
    .then((url) => stack.exec("postgres", "psql", url, "-Atc", statement));
const dataOf = async () => [
  await sql("table notes"),
  await stack.exec("redis", "sh", "-c", "REDISCLI_AUTH=$(cat /run/secrets/redis-password) redis-cli get note"),
  await stack.exec("app", "sh", "-c", 'stat -c %u:%g /uploads/note; cat /uploads/note; echo "$TOKEN"'),
];
const DATA = ["precious", "precious", "56:78\nprecious\na-token-for-tests"];

beforeAll(async () => {
  cpSync(join(ROOT, "test/fixtures/first-release"), stack.folder, { recursive: true });
  await stack.docker(["compose", "--file=ejected/compose.yaml", "--env-file=ejected/variables.env", "up", "--detach"]);
  const state = readFileSync(join(stack.folder, "state.json"), "utf8");
  const input = state.replace(/(?<="engine":\{"id":")[^"]+/g, await stack.docker(["info", "--format={{.ID}}"]));
  await succeeded(stack.pulumi(["stack", "import"], { input }));
});
afterAll(() => stack.discard());

test("its state and its secrets deploy with no restart: only the jobs of Postgres run again", async () => {
  const { changes } = JSON.parse((await homeport("preview", "--json")).stdout);
  const changed = changes.map(({ kind, properties }) => `${kind} ${properties.map(({ path }) => path)}`);
  expect(new Set(changed)).toEqual(
    new Set(["job security_opt", "job files./job.sql.content,security_opt", "service adapt.command,adapt.files"]),
  );
  const jobs = changes.flatMap(({ kind, name }) => (kind === "job" ? name : []));
  expect(await stack.startedBy(() => stack.up())).toEqual(jobs.sort());
});

test("the mark of its unfinished restore still stops a deploy, and its backup is restored", async () => {
  await succeeded(stack.pulumi(["config", "set", "homeport:unfinished", "homeport restore backup released"]));
  expect((await stack.homeport(["up", "--yes"])).stderr).toContain("Finish it: homeport restore backup released");
  await homeport("restore", "backup", "--yes");
  expect(await dataOf()).toEqual(DATA);
});

test("--keep knows its backup for the stack's own", async () => {
  cpSync(join(stack.folder, "backup"), join(stack.folder, "backups/released-20200101T000000.000Z"), {
    recursive: true,
  });
  expect((await homeport("backup", "--out", "backups", "--keep", "1")).stderr).toContain(
    "Removed backups/released-20200101",
  );
});
