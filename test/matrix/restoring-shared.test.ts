// With the real Pulumi and the command line: a shared server goes back in time, and the stacks that use it recover.
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Deployment, succeeded } from "../support/deployment.ts";

const SERVERS = {
  postgres: {
    image: "postgres:17",
    data: "/var/lib/postgresql/data",
    use: "sharedPostgres",
    query: 'psql "$URL" -qAtc "$0"',
  },
  mariadb: {
    image: "mariadb:11.8",
    data: "/var/lib/mysql",
    use: "sharedMariadb",
    query: 'mariadb --skip-ssl -h "$HOST" -u "$NAME" "$NAME" -Ne "$0"',
  },
};

describe.each(Object.entries(SERVERS))("a shared %s", (kind, { image, data, use, query }) => {
  const [edge, wiki] = ["edge", "wiki"].map((name) => new Deployment(`back-${kind}-${name}`));
  const key = `shared-${kind}:my-wiki`;
  const run = (stack, ...args) => succeeded(stack.homeport(args));
  const sql = (statement) => wiki.exec("app", "sh", "-c", query, statement);
  const backUp = async () => (await run(edge, "backup", "--out", join(edge.folder, "backups"))).stdout;
  async function restoreEdge(folder) {
    await wiki.docker(["stop", "--time=0", wiki.container("app")]);
    return (await run(edge, "restore", folder, "--yes")).stderr;
  }
  // What follows the loss is the same for both servers. test/e2e/sharing/postgres.test.ts has a Postgres lose one.
  const losesDatabase = kind === "mariadb";
  let beforeWiki;

  beforeAll(async () => {
    await run(edge.write(`stack.add(${kind}({ shared: true }));`), "up", "--yes");
    if (losesDatabase) beforeWiki = await backUp();
    wiki.write(`const { url, host, user, password } = stack.add(${use}({ stack: "${edge.name}" })).database("my-wiki");
      stack.service("app", (s) => idle(s).image("${image}").stopSignal("SIGTERM").tmpfs(["${data}"]).volumes(["/anonymous"])
        .environment({ URL: url, HOST: host, NAME: user, MYSQL_PWD: password }));`);
    await run(wiki, "up", "--yes");
    await wiki.exec("app", "touch", "/anonymous/kept");
  });
  afterAll(async () => {
    for (const stack of [edge, wiki]) await stack.discard();
  });

  test("from before a password was rotated, gets today's from the next up", async () => {
    await sql("create table notes as select 'saved' as note");
    const folder = await backUp();
    await run(wiki, "secret", "rotate", `shared-${kind}-db-my-wiki`, "--yes");
    expect(await restoreEdge(folder)).not.toContain("warning");
    expect((await run(wiki, "up", "--yes")).stderr).toContain("sets it again");
    expect(await sql("select * from notes")).toBe("saved");
    expect((await run(wiki, "up", "--yes")).stderr).not.toContain("sets it again");
  });

  if (!losesDatabase) return;

  test("from before a database was made, fails its stack until that agrees to start empty", async () => {
    expect(await restoreEdge(beforeWiki)).toContain("does not have the database my-wiki");
    await wiki.docker(["rm", wiki.container(`shared-${kind}-db-my-wiki`)]);
    const refusals = [
      await wiki.homeport(["status"]),
      await wiki.homeport(["up", "--yes"]),
      await wiki.pulumi(["up", "--yes"]),
    ];
    for (const { exitCode, stdout, stderr } of refusals) {
      expect([exitCode === 0, stdout + stderr]).toEqual([false, expect.stringContaining(`--start-empty ${key}`)]);
    }
    await run(wiki, "up", "--yes", "--start-empty", key);
    await run(wiki, "status");
    expect([await sql("select 1"), await wiki.exec("app", "ls", "/anonymous")]).toEqual(["1", "kept"]);
  });
});
