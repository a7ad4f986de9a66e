// The same data goes from one release of glibc to another, on real servers with a real en_US.UTF-8.
import { beforeAll, expect, test } from "vitest";
import { POSTGRES_ON_BOOKWORM, POSTGRES_ON_TRIXIE } from "../../lab/collation-images.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { loadLargeImages } from "../support/database-server.ts";
import { deployment } from "../support/direct-deployment.ts";
import { scratchFolder } from "../support/scratch.ts";

const [BOOKWORM, TRIXIE] = [POSTGRES_ON_BOOKWORM.tag, POSTGRES_ON_TRIXIE.tag];
const ODD_NAME = "it's = odd\n";
const NOTES = `CREATE TABLE notes (id int PRIMARY KEY, title text UNIQUE, tags jsonb, code text COLLATE "C" UNIQUE);
  CREATE INDEX ON notes (tags);
  CREATE INDEX ON notes (id) WHERE title > 'b';
  INSERT INTO notes SELECT n, chr(65 + n % 26 + n % 2 * 32) || n FROM generate_series(1, 2000) n;`;

/**
 * A stand-in for what Alpine's image leaves: musl sorts by code point, as C.utf8 does, whatever the locale is called, and has no version.
 */
const AS_FROM_ALPINE = (name) =>
  `UPDATE pg_database SET datcollate = 'en_US.utf8', datctype = 'en_US.utf8', datcollversion = NULL WHERE datname = '${name}'`;

beforeAll(() => loadLargeImages([POSTGRES_ON_BOOKWORM, POSTGRES_ON_TRIXIE]), 600_000);

test("indexes are rebuilt before the server starts, and a failure leaves what ran before on data that suits it", async () => {
  const folder = scratchFolder();
  const stack = deployment("collations");
  let service = "old";
  const sql = (database, ...statements) =>
    stack.exec(
      service,
      "env",
      `PGDATABASE=${database}`,
      "psql",
      "-qAtU",
      "postgres",
      "-v",
      "ON_ERROR_STOP=1",
      ...statements.flatMap((one) => ["-c", one]),
    );
  const versions = () =>
    sql(
      "postgres",
      "SELECT DISTINCT datcollversion FROM pg_database WHERE datallowconn AND datcollate <> 'C' ORDER BY 1",
    );
  const files = async (database) =>
    JSON.parse(
      await sql(
        database,
        "SELECT json_object_agg(relname, relfilenode) FROM pg_class WHERE relname ~ '^notes_' AND relkind = 'i'",
      ),
    );
  const rebuiltSince = async (database, before) =>
    Object.entries(await files(database))
      .flatMap(([index, file]) => (before[index] === file ? [] : index))
      .sort();
  const found = () =>
    sql(
      "alpine",
      "SET enable_seqscan = off",
      "SELECT count(*) FROM generate_series(1, 2000) n WHERE (SELECT true FROM notes WHERE title = chr(65 + n % 26 + n % 2 * 32) || n LIMIT 1)",
    );
  const adopt = (options) =>
    stack.write(`stack.add(postgres(${JSON.stringify({ version: 16, folder, ...options })}));`);

  await stack
    .write(`stack.service("old", { image: "${BOOKWORM}", environment: { POSTGRES_PASSWORD: "old" }, volumes: ["${folder}:/var/lib/postgresql/data"],
      healthcheck: { test: "pg_isready -h 127.0.0.1" } });`)
    .up();
  const databases = { [ODD_NAME]: "en_US.utf8", bytes: "C", alpine: "C.utf8" };
  for (const [name, locale] of Object.entries(databases)) {
    await sql("postgres", `CREATE DATABASE "${name}" TEMPLATE template0 LOCALE '${locale}'`);
    await sql(name, NOTES);
  }
  await sql("postgres", AS_FROM_ALPINE("alpine"), `ALTER DATABASE bytes SET default_transaction_read_only = on`);
  // The damage is real: the index misses rows, and so lets them in twice.
  expect(Number(await found())).toBeLessThan(2000);
  await sql("alpine", "INSERT INTO notes SELECT -id, title FROM notes ON CONFLICT DO NOTHING");
  const untouched = await files("alpine");

  adopt({ image: TRIXIE });
  const refusal = await stack.failureOf(deploy);
  expect(refusal).toMatch(
    /could not create unique index "notes_title_key".*The database alpine is as it was. It has duplicates/s,
  );
  expect(refusal).toContain("postgres was rolled back: old is running");
  // Those that were rebuilt for trixie are back in bookworm's order.
  expect(await versions()).toBe("2.36\n");
  expect(await files("alpine")).toEqual(untouched);

  await sql("alpine", "DELETE FROM notes WHERE id < 0");
  const before = Object.fromEntries(
    await Promise.all(Object.keys(databases).map(async (name) => [name, await files(name)])),
  );
  await stack.up();
  service = "postgres";
  expect([await versions(), await found()]).toEqual(["2.41", "2000"]);
  const withText = ["notes_id_idx", "notes_tags_idx", "notes_title_key"];
  for (const name of [ODD_NAME, "alpine"]) expect(await rebuiltSince(name, before[name])).toEqual(withText);
  expect(await rebuiltSince("bytes", before.bytes)).toEqual([]);
  await sql("postgres", "CREATE DATABASE later");

  // The new image fails its gate after the rebuild.
  const onTrixie = await files("alpine");
  stack.write(`stack.add(postgres({ version: 16, folder: "${folder}", image: "${BOOKWORM}" }));
    stack.patch("postgres", (s) => s.healthcheck({ test: ["CMD", "false"] }).deadline("1s"));`);
  expect(await stack.failureOf(deploy)).toContain("postgres was rolled back");
  expect([await versions(), await rebuiltSince("alpine", onTrixie)]).toEqual(["2.41", withText]);
  expect(Object.keys(await stack.runs()).sort()).toEqual(["postgres", "postgres-superuser"]);
}, 600_000);
