// The dumps of plain services. Each has a script for its first run, whose work a restore must not meet twice.
import { expect, test } from "vitest";
import { readManifest } from "../../src/backup/stores/folder/manifest.ts";
import { refusalOf } from "../../src/engine/docker/errors.ts";
import { BRIEF } from "../../src/engine/docker/limits.ts";
import { restore } from "../../src/operations/restore.ts";
import { deployment } from "../support/direct-deployment.ts";
import { scratchFolder } from "../support/scratch.ts";

const PASSWORD = `it's "$x" \\ ü`;

async function backUpAndRestore(stack, change) {
  const folder = await stack.backUp();
  expect(Object.values(readManifest(folder).volumes).map(({ kind }) => kind)).not.toContain("files");
  await change();
  await stack.run(restore, { folder });
}

test("Postgres, with a user, a port and a folder of its own", async () => {
  const stack = deployment("plain-postgres").write(`
    stack.service("db", (s) => s.image("postgres:17").command(["postgres", "-p", "5544"]).volumes(["${scratchFolder()}/data:/var/lib/postgresql/data"])
      .environment({ POSTGRES_USER: "The Owner", POSTGRES_PASSWORD: ${JSON.stringify(PASSWORD)}, POSTGRES_DB: "notes", PGDATA: "/var/lib/postgresql/data/pgdata", PGPORT: "5544" })
      .file("/docker-entrypoint-initdb.d/first.sql", "CREATE ROLE reader; CREATE TABLE notes (note text); GRANT SELECT ON notes TO reader; CREATE DATABASE second;")
      .backup("/var/lib/postgresql/data/pgdata", postgresDump()));`);
  const sql = (statement) =>
    stack.exec("db", "psql", "--host=127.0.0.1", "--username=The Owner", "notes", "-qAtc", statement);
  const ROW = 'CREATE ROLE "The Owner";';
  await stack.up();
  await expect.poll(() => sql(`insert into notes values ('${ROW}')`), { timeout: 120_000, interval: 1000 }).toBe("");
  await backUpAndRestore(stack, () => sql("delete from notes"));
  expect(await sql("set role reader; table notes")).toBe(ROW);
});

test("MariaDB on its anonymous volume, with a random password for root", async () => {
  const environment = {
    MARIADB_RANDOM_ROOT_PASSWORD: "yes",
    MARIADB_DATABASE: "my notes",
    MARIADB_USER: "app",
    MARIADB_PASSWORD: PASSWORD,
  };
  const stack = deployment("plain-mariadb").write(`
    stack.service("db", (s) => s.image("mariadb").environment(${JSON.stringify(environment)})
      .file("/docker-entrypoint-initdb.d/first.sql", "CREATE TABLE notes (note text, bytes blob) CHARSET utf8mb4;")
      .healthcheck({ test: "mariadb --defaults-file=/var/lib/mysql/.my-healthcheck.cnf -Ne 'SELECT @@skip_networking' | grep -x 0" }).deadline("5m")
      .backup("/var/lib/mysql", mysqlDump()));`);
  const sql = (statement) =>
    stack.exec(
      "db",
      "mariadb",
      "-uapp",
      `-p${PASSWORD}`,
      "--default-character-set=utf8mb4",
      "my notes",
      "-Ne",
      statement,
    );
  await stack.up();
  await sql("insert into notes values ('ü 😀', 0x00ff27)");
  await backUpAndRestore(stack, () => sql("delete from notes"));
  expect(await sql("select note, hex(bytes) from notes")).toBe("ü 😀\t00FF27");
});

test("Redis, with its password in a flag or in a file", async () => {
  const stack = deployment("plain-redis").write(`
    const server = (name, define, file) => stack.service(name, (s) => define(s.image("redis:8").backup("/data", redisDump(file))));
    server("flags", (s) => s.command(["--requirepass", ${JSON.stringify(PASSWORD)}, "--appendonly", "yes"]), "appendonly.aof");
    server("file", (s) => s.command(["/etc/redis.conf"]).file("/etc/redis.conf", 'port 6380\\nrequirepass "two words"\\n'));`);
  const LOGINS = { flags: ["-a", PASSWORD], file: ["-a", "two words", "-p", "6380"] };
  const inEach = (...command) =>
    Promise.all(Object.entries(LOGINS).map(([name, login]) => stack.exec(name, "redis-cli", ...login, ...command)));
  await stack.up();
  await inEach("set", "note", "saved");
  await backUpAndRestore(stack, () => inEach("set", "note", "later"));
  expect(await inEach("get", "note")).toEqual(["saved", "saved"]);
});

test("a dump that is interrupted, or that a killed backup has left, is ended with its children, and a daemon is not", async () => {
  const stack = deployment("hung-dump").write(`stack.service("db", idle);`);
  await stack.up();
  const { docker } = (await stack.context()).orchestrator.engine;
  const sleepers = async () => (await stack.docker(["top", stack.container("db")])).match(/sleep [2-9]d$/gm)?.sort();
  // One child is deaf to all but SIGKILL and has lost the variable, and the shell would start it again for ever.
  const hang = `while :; do env -i sh -c 'trap "" INT TERM; exec sleep 3d' | sleep 4d; done`;
  const command = ["sh", "-c", `[ ! -e /once ] || exit 0; touch /once; (setsid sleep 2d > /dev/null 2>&1 &); ${hang}`];
  const dump = (task) =>
    docker.exec(stack.container("db"), { command }, { title: "a dump", silence: BRIEF, isExclusive: true, ...task });

  // The engine cannot tell a client that waits from one that was killed.
  const left = refusalOf(dump());
  await expect.poll(sleepers).toEqual(["sleep 2d", "sleep 3d", "sleep 4d"]);
  await dump();
  expect(await sleepers()).toEqual(["sleep 2d"]);
  expect(await left).toBeDefined();

  const stop = new AbortController();
  const task = { title: "a dump", silence: BRIEF, signal: stop.signal };
  const interrupted = docker.exec(stack.container("db"), { command: ["sh", "-c", "sleep 5d | cat"] }, task);
  await expect.poll(sleepers).toContain("sleep 5d");
  stop.abort("enough");
  await expect(interrupted).rejects.toBe("enough");
  expect(await sleepers()).toEqual(["sleep 2d"]);
});
