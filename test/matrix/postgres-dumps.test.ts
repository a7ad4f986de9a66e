// The one dumper and loader of Postgres, on real servers. Each test starts few of those, and has many cases.
import fc from "fast-check";
import { expect, test } from "vitest";
import { DATABASE_COMMANDS, postgresDump } from "../../contributors/dumps/postgres.ts";
import { CREATE_DATABASE_WITH_LOCALE } from "../../contributors/postgres/sql.ts";
import { POSTGIS, POSTGRES_18 } from "../../lab/postgres-images.ts";
import { anyText } from "../support/arbitraries.ts";
import {
  AWKWARD_DATABASE,
  AWKWARD_SERVER,
  LINES_OF_A_DUMP,
  PLACES_AND_VECTORS,
  SUPERUSERS_THINGS,
  UNQUALIFIED_CALLS,
} from "../support/awkward-postgres.ts";
import { loadLargeImages, startServer } from "../support/database-server.ts";

const WHOLE = postgresDump();
/** The dumpers of the releases, whose dumps must still load. */
const RELEASED = {
  server: ["pg_dumpall", "--username=postgres"],
  database: ["pg_dump", "--username=postgres", "--no-owner", "--no-privileges", "--no-tablespaces"],
};

async function start(image, { user = "postgres", settings = [], files } = {}) {
  const server = await startServer(image, {
    environment: { POSTGRES_USER: user, POSTGRES_PASSWORD: "it's $x", POSTGRES_INITDB_ARGS: "--no-sync" },
    command: ["postgres", ...["fsync=off", ...settings].flatMap((one) => ["-c", one])],
    files,
  });
  const commandFor = (action, name) => (name ? [...DATABASE_COMMANDS[action], name] : WHOLE[action]);
  const psql = ["psql", "-qAtX", "--set=ON_ERROR_STOP=1", `--username=${user}`];
  const sql = (database, statements, ...flags) => server.run([...psql, ...flags, database], statements);
  const print = async (command) => Buffer.from(await server.dump(command));
  await server.run(DATABASE_COMMANDS.names);
  return {
    run: server.run,
    sql,
    print,
    dump: (name) => print(commandFor("dump", name)),
    load: (dump, name) => server.run(commandFor("load", name), dump),
    contents: async (name) => (await server.run(commandFor("contents", name))).split("\n"),
    obstacle: () => server.run(WHOLE.obstacle),
    localeOf: (name) =>
      sql(
        "postgres",
        `SELECT pg_encoding_to_char(encoding), datcollate, datlocale FROM pg_database WHERE datname = '${name}'`,
      ),
  };
}

/** Each dump has a random key. */
const textOf = (dump) => dump.toString("latin1").replace(/^\\(un)?restrict \w{63}\n/gm, "");

test("a server with PostGIS, pgvector and TimescaleDB comes back whole over its image's first start", async () => {
  await loadLargeImages([POSTGIS]);
  const server = await start(POSTGIS.tag, { settings: ["shared_preload_libraries=timescaledb"] });
  await server.sql("postgres", `${PLACES_AND_VECTORS} CREATE DATABASE metrics; CREATE ROLE copy;`);
  await server.sql(
    "metrics",
    `CREATE EXTENSION timescaledb;
    CREATE TABLE readings (at timestamptz NOT NULL, value integer);
    SELECT create_hypertable('readings', 'at');
    INSERT INTO readings VALUES ('2020-01-01', 1), ('2021-01-01', 2);`,
  );
  const path = await server.sql("postgres", "SHOW search_path");
  const [dump, contents] = await Promise.all([server.dump(), server.contents()]);
  expect(await server.obstacle()).toBe("");
  expect(contents).toEqual(expect.arrayContaining(["database template_postgis", "table postgres.public.places"]));
  expect(contents.join("\n")).not.toMatch(/spatial_ref_sys|st_point|_hyper_|tiger\./i);

  await server.load(dump);
  expect(await server.contents()).toEqual(contents);
  expect(await server.sql("postgres", "SHOW search_path")).toBe(path);
  expect(
    await server.sql("postgres", "SELECT ST_AsText(spot), looks FROM places JOIN spatial_ref_sys ON srid = 990001"),
  ).toBe("POINT(13.4 52.5)|[1,2,3]");
  await server.load(await server.dump("metrics"), "copy");
  for (const name of ["metrics", "copy"]) {
    const check = `INSERT INTO readings VALUES ('2022-01-01', 4); SHOW timescaledb.restoring;
      SELECT sum(value) FROM readings; SELECT count(*) FROM show_chunks('readings')`;
    expect(await server.sql(name, check)).toBe("off\n7\n3");
  }
});

test("an awkward server of version 15 loads into 18 under another superuser, and then comes back as it is", async () => {
  await loadLargeImages([POSTGRES_18]);
  const first = `CREATE ROLE reader; CREATE DATABASE wiki OWNER reader; GRANT SET ON PARAMETER work_mem TO reader;
    \\connect template1
    CREATE TABLE inherited ();`;
  const [old, server] = await Promise.all([
    start("homeport-lab/postgres:15"),
    start(POSTGRES_18.tag, { user: "The Owner", files: { "/docker-entrypoint-initdb.d/first.sql": first } }),
  ]);
  await old.run(["install", "-d", "-o", "postgres", "/tmp/fast"]);
  await old.sql(
    "postgres",
    `${AWKWARD_SERVER} CREATE TABLESPACE fast LOCATION '/tmp/fast'; CREATE DATABASE wiki TABLESPACE fast;
    CREATE DATABASE "a=b 'c' ü"; CREATE TABLE kept AS SELECT 1 AS one;
    ALTER SYSTEM SET archive_command = 'false'; ALTER SYSTEM SET vacuum_defer_cleanup_age = 1;`,
  );
  await old.sql("template1", "CREATE TABLE inherited AS SELECT 2 AS two");
  await old.sql("wiki", AWKWARD_DATABASE);
  const released = await old.print(RELEASED.server);
  await old.sql(
    "postgres",
    `ALTER DATABASE wiki SET role = reader; ALTER DATABASE german SET default_transaction_read_only = on;
    ALTER ROLE postgres IN DATABASE german SET statement_timeout = 1;`,
  );
  const contents = await old.contents();
  expect(contents).toEqual(
    expect.arrayContaining([
      "role reader",
      "database a=b 'c' ü",
      "table template1.public.inherited",
      "function wiki.public.half(integer)",
      "generated column wiki.public.amounts.part",
      "trigger wiki.public.events.unchanged",
      '"table wiki.public.line\\nbreak"',
    ]),
  );
  const expectWhole = async () => {
    expect(await server.contents()).toEqual(expect.arrayContaining(contents));
    const check = `SET ROLE NONE; TABLE amounts; TABLE cache; TABLE secrets; TABLE totals; SELECT count(*) FROM changes;
      SELECT encode(lo_get(424242), 'escape'), own_path(), pasted(); SELECT proconfig IS NULL FROM pg_proc WHERE proname = 'quarter'`;
    expect(await server.sql("wiki", check)).toBe(
      `40|10\nwarm\nnobody\n2\n0\nlarge|shop|\n${LINES_OF_A_DUMP.join("\n")}\n\nt`,
    );
  };
  await server.load(released);
  await expectWhole();
  await server.load(await old.dump());
  await expectWhole();
  expect(await server.sql("postgres", "SHOW timezone; SHOW work_mem; SHOW lock_timeout")).toBe("Asia/Tokyo\n9MB\n7s");
  expect(await server.run(["sh", "-c", "cat $PGDATA/postgresql.auto.conf"])).not.toContain("archive_command");
  expect([await server.localeOf("synapse"), await server.localeOf("german")]).toEqual(["LATIN1|C|", "UTF8|C.UTF-8|de"]);

  await server.sql("postgres", "CREATE EXTENSION vector; CREATE TABLE looks AS SELECT '[1,2]'::vector AS look");
  await server.sql(
    "template1",
    `DROP DATABASE "a=b 'c' ü"; ALTER ROLE CURRENT_USER SET default_transaction_read_only = on`,
  );
  const dump = await server.dump();
  await server.load(dump);
  expect(textOf(await server.dump())).toBe(textOf(dump));

  await old.sql("template1", "DROP DATABASE postgres; ALTER DATABASE synapse ALLOW_CONNECTIONS false");
  expect(await old.obstacle()).toMatch(/^the database synapse allows no connections.*\n.*ALLOW_CONNECTIONS true$/);
  expect(await old.contents()).toContain("database synapse");
  await old.sql("template1", 'ALTER DATABASE synapse RENAME TO "two\nlines"');
  expect(await old.obstacle()).toContain('"two\\nlines", which has a line break');
  await old.sql("template1", 'DROP DATABASE "two\nlines"');
  await server.load(await old.dump());
  expect(await server.sql("template1", "TABLE inherited")).toBe("2");
  await old.sql(
    "wiki",
    `SET ROLE NONE; CREATE EXTENSION file_fdw; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
    CREATE FOREIGN TABLE empty (line text) SERVER files OPTIONS (filename '/dev/null');
    CREATE VIEW near AS TABLE empty; CREATE MATERIALIZED VIEW fetched AS TABLE near`,
  );
  expect(await old.obstacle()).toMatch(/^the materialized view wiki.public.fetched reads a foreign table/);
});

test("one database goes to its role with all that it has, and keeps its locale unless the stack names one", async () => {
  const [source, server] = await Promise.all([start("homeport-lab/postgres:15"), start("homeport-lab/postgres:17")]);
  await source.sql(
    "postgres",
    `CREATE ROLE app; CREATE ROLE auditor; CREATE DATABASE old OWNER app TEMPLATE template0 LOCALE 'C' LOCALE_PROVIDER icu ICU_LOCALE 'de';
    ALTER DATABASE old SET search_path = public, shop; ALTER ROLE app IN DATABASE old SET work_mem = '9MB'`,
  );
  await source.sql(
    "old",
    `${AWKWARD_DATABASE}
    CREATE POLICY all_rows ON secrets TO app, auditor USING (true); CREATE USER MAPPING FOR app SERVER elsewhere OPTIONS (user 'far');`,
  );
  await server.sql("postgres", "CREATE ROLE wiki LOGIN; CREATE DATABASE wiki OWNER wiki");
  const dump = await source.dump("old");
  await server.load(dump, "wiki");
  expect(await server.contents("wiki")).toEqual(await source.contents("old"));
  expect((await server.contents("wiki")).join("\n")).not.toMatch(/\b(wiki|app|auditor)\b/);
  const asRole = `SHOW work_mem; SHOW search_path; TABLE amounts; TABLE secrets; SELECT count(*) FROM changes;
    SELECT lo_unlink(424242); SELECT umoptions FROM pg_user_mappings WHERE usename = 'wiki'; ALTER TABLE notes ADD more text`;
  expect(await server.sql("wiki", asRole, "--username=wiki")).toBe(
    "9MB\npublic, shop\n40|10\nnobody\n2\n1\n{user=far}",
  );
  expect(await server.localeOf("wiki")).toBe("UTF8|C|de");

  // As an undo does with a copy that a release kept.
  await server.load(await server.print([...RELEASED.database, "wiki"]), "wiki");
  expect(await server.sql("wiki", "SELECT count(more) FROM notes", "--username=wiki")).toBe("0");
  expect(await server.localeOf("wiki")).toBe("UTF8|C|de");

  const text = dump.toString();
  await expect(server.load(text.replace('"lc_ctype":"C"', '"lc_ctype":"tlh_QO"'), "wiki")).rejects.toThrow(
    "the option locale",
  );
  await expect(server.load("")).rejects.toThrow("not a dump");
  await expect(server.load("PGDMP\n", "wiki")).rejects.toThrow("not a dump");
  expect(await server.sql("wiki", "SELECT count(*) FROM notes")).toBe("2");
  const inRows = text.slice(0, text.indexOf("warm\n") + 2);
  for (const part of [inRows, inRows.replace(/^.*\n/, ""), text.slice(0, text.lastIndexOf("-- homeport"))]) {
    await expect(server.load(part, "wiki")).rejects.toThrow("is cut off");
  }
  await server.load("", "wiki");
  expect(await server.contents("wiki")).toEqual(["extension plpgsql", "schema public"]);
  expect(await server.localeOf("wiki")).toBe("UTF8|C.UTF-8|");
  await server.load(dump, "wiki");

  const job = (role, locale) =>
    server.sql(
      "postgres",
      CREATE_DATABASE_WITH_LOCALE.replace(/^\\set password .*/m, "\\set password word"),
      ...[`--set=role=${role}`, "--set=extensions=[]", `--set=locale=${JSON.stringify(locale)}`],
    );
  const C = { encoding: "utf-8", locale_provider: "libc", lc_collate: "C", lc_ctype: "C" };
  await expect(job("wiki", C)).rejects.toThrow("wiki has the locale_provider icu, and the stack asks for libc");
  await job("wiki", { locale_provider: "icu", icu_locale: "de" });
  await job("synapse", C);
  await server.load(dump, "synapse");
  await job("synapse", C);
  expect(await server.localeOf("synapse")).toBe("UTF8|C|");

  await server.sql("postgres", "CREATE DATABASE adopted TEMPLATE template0 LOCALE 'C' ENCODING 'UTF8'");
  await expect(job("adopted", C)).rejects.toThrow("the database adopted belongs to the role postgres");
  expect(await server.sql("postgres", "SELECT has_database_privilege('wiki', 'adopted', 'CONNECT')")).toBe("t");
  await server.sql("postgres", "GRANT CONNECT ON DATABASE adopted TO adopted");
  await job("adopted", C);
  expect(await server.sql("postgres", "SELECT rolname FROM pg_roles WHERE rolname ~ 'homeport'")).toBe("");
});

const TEXT = fc
  .array(
    fc.oneof(anyText, fc.constantFrom(...LINES_OF_A_DUMP.map((line) => `\n${line}\n`), "$_$", "--", "/*", ":name")),
    { maxLength: 4 },
  )
  .map((parts) => parts.join("").replaceAll("\0", "").toWellFormed());
const NAME = anyText.map((text) => [...text.replaceAll("\0", "").toWellFormed()].slice(0, 10).join(""));
/** Around the length at which the loader cuts a line into pieces. */
const LONG_TEXT = fc
  .tuple(fc.constantFrom(8191, 8192, 8193, 16384), fc.constantFrom("x", "'"))
  .map(([length, one]) => one.repeat(length));
const SCHEMA = fc.record({
  name: NAME,
  column: NAME,
  texts: fc.array(TEXT, { minLength: 4, maxLength: 4 }),
  rows: fc.array(fc.oneof({ arbitrary: TEXT, weight: 5 }, LONG_TEXT), { minLength: 1, maxLength: 6 }),
});

function schemaSql({ name, column, texts, rows }, index) {
  const quoted = (text) => `"${`${index}${text}`.replaceAll('"', '""')}"`;
  const literal = (text) => `'${text.replaceAll("'", "''")}'`;
  const [own, field] = [quoted(name), quoted(column)];
  const [comment, initial, body, label] = texts.map(literal);
  return `CREATE SCHEMA ${own}; SET search_path = ${own};
    CREATE FUNCTION inner_${index}(text) RETURNS text IMMUTABLE LANGUAGE sql AS ${literal(`SELECT $1 || ${body}`)};
    CREATE FUNCTION ${own}(text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT inner_${index}($1)';
    CREATE TABLE ${own} (${field} text DEFAULT ${initial}, made text GENERATED ALWAYS AS (${own}(${field})) STORED);
    COMMENT ON TABLE ${own} IS ${comment};
    CREATE VIEW labelled AS SELECT ${label}::text AS label, made FROM ${own};
    INSERT INTO ${own} VALUES ${rows.map((row) => `(${literal(row)})`).join(", ")};
    CREATE TABLE public.made_${index} AS SELECT md5(string_agg(made, '')) FROM ${own};
    CREATE VIEW public.check_${index} AS SELECT md5(string_agg(made, '')) = (TABLE public.made_${index}) FROM ${own};`;
}

test("seeded schemas with awkward names and values come back byte for byte", async () => {
  const server = await start("homeport-lab/postgres:17");
  const schemas = fc.sample(SCHEMA, { seed: Number(process.env.LAB_SEED ?? 26), numRuns: 60 });
  await server.sql(
    "postgres",
    "CREATE ROLE wiki; CREATE DATABASE wiki OWNER wiki; REVOKE ALL ON DATABASE wiki FROM PUBLIC",
  );
  await server.sql(
    "wiki",
    `${UNQUALIFIED_CALLS} ${schemas.map(schemaSql).join("\n")} RESET search_path; ${SUPERUSERS_THINGS}`,
  );
  const checks = schemas.map((_, index) => `TABLE check_${index};`).join("");
  for (const name of [undefined, "wiki"]) {
    const [dump, contents] = await Promise.all([server.dump(name), server.contents(name)]);
    await server.load(dump, name);
    expect(textOf(await server.dump(name))).toBe(textOf(dump));
    expect(await server.contents(name)).toEqual(contents);
    expect(await server.sql("wiki", checks)).toBe(schemas.map(() => "t").join("\n"));
  }
});
