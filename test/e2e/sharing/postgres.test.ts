import { existsSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { withBackupLock } from "../../../src/backup/locked.ts";
import { backUpNow } from "../../../src/operations/backup.ts";
import { copyDatabase } from "../../../src/operations/copy-database.ts";
import { backupSetupOf } from "../../../src/operations/data/setup.ts";
import { deploy } from "../../../src/operations/deploy.ts";
import { drill } from "../../../src/operations/drill.ts";
import { preview } from "../../../src/operations/preview.ts";
import { restore } from "../../../src/operations/restore.ts";
import { rotate } from "../../../src/operations/rotate.ts";
import { secretToShow } from "../../../src/operations/show-secrets.ts";
import { BUSYBOX } from "../../support/deployment.ts";
import { DirectDeployment } from "../../support/direct-deployment.ts";
import { scratchFolder, writeFiles } from "../../support/scratch.ts";
import { killedAt, withFaults } from "../../support/step-faults.ts";

describe("a shared Postgres", () => {
  const [edge, wiki, media] = ["edge", "wiki", "media"].map((name) => new DirectDeployment(`sql-${name}`));
  const host = scratchFolder();
  const guest = (name, more = "") => `
    const { url } = stack.add(sharedPostgres({ stack: "sql-edge" })).database("${name}");
    stack.service("app", (s) => idle(s).image("postgres:17").stopSignal("SIGTERM").tmpfs(["/var/lib/postgresql/data"]).environment({ URL: url })
      .healthcheck({ test: 'psql "$URL" -c "select 1"' })); ${more}`;
  const sql = (stack, statement) =>
    stack.exec("app", "sh", "-c", 'psql "$URL" -qAt -v ON_ERROR_STOP=1 -c "$0"', statement);
  const notes = () => Promise.all([wiki, media].map((stack) => sql(stack, "table notes")));
  const write = (word) => Promise.all([wiki, media].map((stack) => sql(stack, `update notes set note = '${word}'`)));
  let id;
  let beforeGuests;

  beforeAll(async () => {
    await edge.write(`stack.add(postgres({ shared: true, folder: "${host}/postgres" }));`).up();
    beforeGuests = await edge.backUp();
    wiki.write(guest("wiki", `stack.add(backups({ repository: "${host}/repository", schedule: "0 0 1 1 *" }));`));
    await Promise.all([wiki.up(), media.write(guest("media")).up()]);
    for (const stack of [wiki, media]) await sql(stack, "create table notes as select 'saved' as note");
  });
  afterAll(async () => {
    for (const stack of [edge, wiki, media]) await stack.discard();
  });

  test("gives each stack a database that no other can open or claim, and not the superuser's password", async () => {
    await expect(wiki.exec("app", "sh", "-c", 'psql "$URL&dbname=media" -c "table notes"')).rejects.toThrow(
      "permission denied",
    );
    expect(await media.write(guest("wiki")).failureOf(preview)).toContain(
      "the stack sql-wiki already has the database wiki",
    );
    media.write(guest("media"));
    const superuser = (await edge.secrets())["postgres-password"];
    expect(JSON.stringify(await wiki.standIn.state({ secrets: true }))).not.toContain(superuser);
    expect(existsSync(`${host}/postgres/PG_VERSION`)).toBe(true);
  });

  test("lets a stack rotate its password, with no restart of the server", async () => {
    const old = await media.exec("app", "printenv", "URL");
    expect(await edge.startedBy(() => media.run(rotate, "shared-postgres-db-media"))).toEqual([]);
    await expect(media.exec("app", "psql", old, "-c", "select 1")).rejects.toThrow("password authentication failed");
  });

  test("is backed up with the stack, whose drill does not touch it", async () => {
    id = await wiki.run(backUpNow);
    await write("today");
    expect(await wiki.run(drill)).toMatchObject({
      volumes: ["shared-postgres:wiki"],
      services: expect.arrayContaining(["app", "shared-postgres"]),
    });
    expect(await notes()).toEqual(["today", "today"]);
  });

  test("has its database back after a restore that fails, or is killed", async () => {
    const { faulty } = withFaults(await wiki.context(), { "deploy app": "fail" });
    await expect(restore(faulty, { id })).rejects.toThrow("Everything is as it was");
    expect(await notes()).toEqual(["today", "today"]);
    await killedAt(wiki, "deploy app", (context) => restore(context, { id }));
    expect(await notes()).toEqual(["today", "today"]);
  });

  test("restores one stack's database, keeps a copy, and touches no other", async () => {
    expect(await media.startedBy(() => wiki.run(restore, { id }))).toEqual([]);
    expect(await notes()).toEqual(["saved", "today"]);
    const { name } = (await wiki.status()).copies.find(({ reason }) => reason === "before a restore");
    expect(
      await wiki.docker([
        "run",
        "--rm",
        "--network=none",
        `--volume=${name}:/copy`,
        "homeport-lab/busybox:1",
        "cat",
        "/copy/dump.sql",
      ]),
    ).toContain("today");
  });

  test("is not restored as a whole under the stacks that use it", async () => {
    expect(await edge.failureOf(restore, { folder: await edge.backUp() })).toContain(
      "with the databases of sql-media, sql-wiki\n  These are still running: sql-media, sql-wiki.",
    );
  });

  test("takes a database from another container, and is as it was if that cannot be loaded", async () => {
    const container = "sql-old";
    const flags = [
      `--name=${container}`,
      "--label=test-server=sql-media",
      "--network=none",
      "--env=POSTGRES_USER=Old Owner",
      "--env=POSTGRES_PASSWORD=old",
    ];
    await media.docker(["run", "--detach", ...flags, "homeport-lab/postgres:17"]);
    const inOld = (database, statement) =>
      media.docker(["exec", container, "psql", "-h127.0.0.1", "-UOld Owner", database, "-qAtc", statement]);
    await expect
      .poll(() => inOld("postgres", 'create database "old one"'), { timeout: 120_000, interval: 500 })
      .toBe("");
    const copy = (more) => ({ container, database: "media", ...more });
    expect(await media.failureOf(copyDatabase, copy())).toContain("sql-old has no database with tables in it");
    await inOld(
      "postgres",
      `create function fails() returns bool language sql as $$ select current_database() = 'postgres' $$;
      create table rows (n int check (fails())); insert into rows values (1)`,
    );
    await inOld(
      "old one",
      "create extension pageinspect; create schema more; create table more.notes (id serial); create table notes as select 'moved' as note",
    );
    await inOld(
      "postgres",
      `alter database "old one" set search_path = public, more, "it's"; alter database "old one" set app.motto = 'a=b, 100%';
      alter database "old one" set default_transaction_read_only = on`,
    );
    expect(await media.failureOf(copyDatabase, copy())).toContain("Choose one with --source: old one, postgres");
    expect(await media.failureOf(copyDatabase, copy({ source: "postgres" }))).toMatch(
      /violates check constraint.*Everything is as it was/s,
    );
    expect(await sql(media, "table notes")).toBe("today");
    await media.run(copyDatabase, copy({ source: "old one" }));
    expect(media.said).toContain("warning: shared-postgres:media has tables already");
    expect(await sql(media, "show search_path; show app.motto")).toBe(`public, more, "it's"\na=b, 100%`);
    expect(
      await sql(media, "alter table more.notes add n int; insert into more.notes default values; table notes"),
    ).toBe("moved");
    expect([
      await inOld("old one", "table notes"),
      await sql(media, "select rolname from pg_roles where rolsuper"),
    ]).toEqual(["moved", "postgres"]);
  });

  test("does not move an app to a new database whose copy was undone, until that is made or given up", async () => {
    const copy = (database, source) => (context) => copyDatabase(context, { container: "sql-old", database, source });
    await killedAt(media.write(guest("newer")), "stop app", copy("newer", "old one"));
    const refusal = "the copy from sql-old into shared-postgres:newer was undone";
    expect((await media.status()).advice).toEqual([expect.stringContaining(refusal)]);
    expect(await media.failureOf(deploy)).toContain(refusal);
    expect(await sql(media, "select current_database()")).toBe("media");
    await media.run(copy("newer", "old one"));
    expect([await sql(media, "table notes"), await media.pending()]).toEqual(["moved", []]);

    await media.write(guest("newest")).failureOf(copy("newest", "postgres"));
    expect(await media.failureOf(deploy)).toContain("homeport up --start-empty shared-postgres:newest");
    await media.run(deploy, { startEmpty: ["shared-postgres:newest"] });
    expect([await sql(media, "select current_database()"), (await media.status()).advice]).toEqual([
      "newest",
      undefined,
    ]);
  });

  test("keeps a helper container of a command that is still making its checks through a scheduled backup", async () => {
    const context = await wiki.context();
    const setup = await backupSetupOf(context);
    const helper = await wiki.docker(["create", "--label=homeport.scratch=sql-wiki", BUSYBOX, "true"]);
    await withBackupLock(
      { ...context, signal: new AbortController().signal, command: "a schedule" },
      setup,
      async () => {},
    );
    expect(await wiki.docker(["rm", helper])).toBe(helper);
  });

  test("restored from before a stack had its database, says so first, and that stack then fails", async () => {
    await wiki.docker(["stop", wiki.container("app"), media.container("app")]);
    await edge.run(restore, { folder: beforeGuests });
    expect(edge.said).toContain("does not have the database wiki, so the stack sql-wiki loses it");
    expect((await wiki.status()).services).toContainEqual(
      expect.objectContaining({ name: "shared-postgres:wiki", state: "missing", ok: false }),
    );
    expect(await wiki.failureOf(deploy)).toContain("homeport up --start-empty shared-postgres:wiki");
  });

  test("gets that database back from a new clone, which stores the repository's new password", async () => {
    writeFiles(host, { "repository/new": "a new password" });
    await wiki.restic(`${host}/repository`, "key", "passwd", "--new-password-file=/repository/new");
    await wiki.standIn.config.remove("homeport:seed");
    expect(await wiki.failureOf(secretToShow, "backups-password")).toContain("a new password would not open it");
    vi.stubEnv("HOMEPORT_SECRET_BACKUPS_PASSWORD", "a new password");
    await wiki.run(restore, { id }).finally(() => vi.unstubAllEnvs());
    expect([await sql(wiki, "table notes"), await wiki.run(secretToShow, "backups-password"), wiki.said]).toEqual([
      "saved",
      "a new password",
      "",
    ]);
  });
});
