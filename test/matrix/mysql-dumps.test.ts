// The one dumper and loader of MariaDB and MySQL, on real servers. LAB_SEED chooses other random tables.
import { beforeAll, expect, test } from "vitest";
import { mysqlDump } from "../../contributors/dumps/mysql.ts";
import { MARIADB } from "../../contributors/mariadb/dialect.ts";
import { MYSQL } from "../../lab/mysql-images.ts";
import {
  AWKWARD_DATABASE,
  AWKWARD_SERVER,
  databaseState,
  LARGE_BLOB,
  randomTables,
  SECOND_DATABASE,
} from "../support/awkward-mysql.ts";
import { loadLargeImages, startServer } from "../support/database-server.ts";

const METHOD = mysqlDump();
const RANDOM_TABLES = randomTables(Number(process.env.LAB_SEED ?? 1), 12);
const CLIENT = `MYSQL_PWD=$1 exec "$(command -v mariadb || command -v mysql)" --user="$0" --batch --skip-column-names --binary-mode --comments --default-character-set=utf8mb4`;
const COMPONENT = "file://component_query_attributes";
const INIT_SCRIPT = "/docker-entrypoint-initdb.d/first.sql";
const SETTINGS = "SELECT @@GLOBAL.max_allowed_packet, @@log_bin_trust_function_creators, @@event_scheduler";
/** They make a server start and make tables sooner. */
const QUICK = { flags: ["--tmpfs=/var/lib/mysql"], command: ["--skip-name-resolve", "--performance-schema=OFF"] };

async function start(image, { environment = {}, files = {}, command = [] } = {}) {
  const server = await startServer(image, {
    environment: { MYSQL_ROOT_PASSWORD: "root", MYSQL_DATABASE: "app", ...environment },
    files,
    flags: QUICK.flags,
    command: [...QUICK.command, ...command],
  });
  const as =
    (user, password = user) =>
    (sql) =>
      server.run(["sh", "-c", CLIENT, user, password], sql);
  const contents = async (...name) => (await server.run([...METHOD.contents, ...name])).split("\n").sort();
  await expect.poll(() => contents(), { timeout: 300_000 }).toContain("database app");
  return {
    ...server,
    as,
    contents,
    sql: as("root"),
    obstacle: () => server.run(METHOD.obstacle),
    save: async (...name) => Buffer.from(await server.dump([...METHOD.dump, ...name])),
    load: (dump, ...name) => server.run([...METHOD.load, ...name], dump),
  };
}

/** Each case is the SQL that makes an obstacle, the reason that it gets, and the SQL that removes it. */
async function expectObstacles(server, sql, cases) {
  for (const [make, reason, remove] of cases) {
    await sql(`USE app; ${make}`);
    expect(await server.obstacle()).toContain(reason);
    await sql(`USE app; ${remove}`);
  }
  expect(await server.obstacle()).toBe("");
}

/** Asks for the grants of each account in turn. */
async function accountsOf({ sql }) {
  const accounts = ["ada", "mysql", "'o''dd ü'@'10.0.%'", "''@'10.9.9.9'", "root@'10.1.%'", "root@'%'"];
  const shown = accounts.map((account) => `SHOW CREATE USER ${account}; SHOW GRANTS FOR ${account};`);
  const others =
    "SHOW GRANTS FOR z_staff; /*M! SHOW GRANTS FOR PUBLIC */; SELECT server_name, password FROM mysql.servers";
  // Versions differ in their quotes.
  return (await sql(`${shown.join("")} ${others}`)).replaceAll("`", "'").split("\n").sort();
}

async function fill(server) {
  await server.sql(`USE app; ${AWKWARD_DATABASE} ${AWKWARD_SERVER} ${RANDOM_TABLES}
    CREATE VIEW names_its_database AS SELECT app.half(2) AS one;
    create trigger app.names_its_database
      after delete on \`app\`.parts for each row set @deleted = 1`);
  expect(await server.obstacle()).toBe("");
  const [contents, state, accounts, dump] = await Promise.all([
    server.contents(),
    databaseState(server.sql, "app"),
    accountsOf(server),
    server.save(),
  ]);
  return { contents, state, accounts, dump };
}

async function expectWholeServerLoads(saved, target) {
  const settings = await target.sql(SETTINGS);
  await target.sql("CREATE USER dropped_since; CREATE ROLE role_dropped_since; CREATE DATABASE dropped_since");
  await target.load(saved.dump);
  expect(await target.contents()).toEqual(saved.contents);
  expect(await databaseState(target.sql, "app")).toEqual(saved.state);
  expect(await accountsOf(target)).toEqual(saved.accounts);
  expect(await target.as("ada")("SELECT COUNT(*) FROM app.notes")).toBe("2");
  expect(await target.sql(SETTINGS)).toBe(settings);
}

async function expectOneDatabaseLoads(source, saved, target) {
  await target.sql("CREATE USER `new-app` IDENTIFIED BY 'new-app'; GRANT ALL ON `new-app`.* TO `new-app`");
  await target.load(await source.save("app"), "new-app");
  expect(await target.contents("new-app")).toEqual(await source.contents("app"));
  expect(await databaseState(target.sql, "new-app")).toEqual(saved.state);
  await target.sql("DROP DATABASE a_views; DROP DATABASE app");
  const use = "SELECT COUNT(*) FROM a_outer, orphan; CALL orphan(); /*M! INSERT INTO orders VALUES () */;";
  expect(await target.as("new-app")(`USE \`new-app\`; ${use}`)).toBe("4\n1");
  expect(
    await target.sql("SELECT DISTINCT definer FROM information_schema.routines WHERE routine_schema = 'new-app'"),
  ).toBe("new-app@%");
}

beforeAll(() => loadLargeImages([MYSQL]));

test("MariaDB 10.11 comes back whole in 11.8, as a server and as one database, and so does 11.8", async () => {
  const [old, current] = await Promise.all([
    start("homeport-lab/mariadb:10.11"),
    // With a binary log, a function must be trusted.
    start("homeport-lab/mariadb:11.8", { command: ["--log-bin", "--event-scheduler=ON"] }),
  ]);
  const saved = await fill(old);
  expect(saved.contents).toEqual(
    expect.arrayContaining([
      "database app",
      "database two\\\\n\\n'lines",
      "table app.notes",
      "column app.computed.hidden",
      "view app.orphan",
      "sequence app.tickets",
      "function app.half",
      "trigger app.counts",
      "event app.tidy",
      "role 'readers'",
      "account 'root'@'10.1.%'",
      "rights of PUBLIC to app.notes",
    ]),
  );
  await expectWholeServerLoads(saved, current);
  await expectOneDatabaseLoads(old, saved, current);

  await current.sql(`DROP DATABASE \`new-app\`; CREATE DATABASE app; USE app; ${AWKWARD_DATABASE}`);
  const state = await databaseState(current.sql, "app");
  await current.sql("SET GLOBAL sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES', GLOBAL autocommit = 0");
  expect(await current.obstacle()).toBe("");
  await current.load(await current.save());
  await current.sql("SET GLOBAL sql_mode = DEFAULT");
  expect(await databaseState(current.sql, "app")).toEqual(state);
});

test("MySQL comes back whole, as a server and as one database, unless it has what no dump holds", async () => {
  const server = await start(MYSQL.tag, { command: ["--performance-schema=ON"] });
  await server.sql(`INSTALL PLUGIN mysql_no_login SONAME 'mysql_no_login.so'; CREATE USER nobody IDENTIFIED WITH mysql_no_login;
    CREATE FUNCTION service_release_locks RETURNS INT SONAME 'locking_service.so'`);
  const saved = await fill(server);
  expect(saved.contents).toEqual(expect.arrayContaining(["plugin mysql_no_login", "function service_release_locks"]));
  await server.sql(`DROP USER ada, nobody, root@'10.1.%'; GRANT SELECT ON *.* TO root@'%'; DROP SERVER \`far 'away\`;
    UNINSTALL PLUGIN mysql_no_login; DROP FUNCTION service_release_locks`);
  await expectWholeServerLoads(saved, server);
  // The next version may not know every name that ALL stands for.
  expect(String(saved.dump)).not.toContain("AUDIT_ADMIN");
  await expectOneDatabaseLoads(server, saved, server);

  await server.sql("CREATE DATABASE app");
  await expectObstacles(server, server.sql, [
    ["SET PERSIST max_connections = 99", "what SET PERSIST has saved: max_connections", "RESET PERSIST"],
    [`INSTALL COMPONENT '${COMPONENT}'`, `the component ${COMPONENT}`, `UNINSTALL COMPONENT '${COMPONENT}'`],
    [
      "CREATE USER gone; GRANT ALL ON app.* TO gone; CREATE DEFINER = gone FUNCTION f() RETURNS int NO SQL RETURN 1; CREATE VIEW v AS SELECT f(); DROP USER gone",
      "a view needs the account 'gone'@'%', which is gone",
      "DROP VIEW v",
    ],
    ["CREATE TABLESPACE room", "the tablespace room", "DROP TABLESPACE room"],
    ["CREATE DATABASE `it's`", "in the name of the database it's", "DROP DATABASE `it's`"],
    ["CREATE TABLE t (n int); CREATE VIEW v AS TABLE t; DROP TABLE t", "the view app.v is broken", "DROP VIEW v"],
  ]);
});

test("a dump that is cut off, broken views, tables with no transactions, and a released dump", async () => {
  const server = await start("homeport-lab/mariadb:11.8", { environment: { MARIADB_INITDB_SKIP_TZINFO: "1" } });
  const { sql } = server;
  await server.run(["sh", "-c", "mkdir /var/lib/mysql/lost+found"]);
  await sql(`USE app; CREATE TABLE notes (note text); INSERT INTO notes VALUES ('one'), ('two');
    INSERT INTO mysql.time_zone VALUES (1, 'N'); INSERT INTO mysql.time_zone_name VALUES ('Home', 1);
    INSERT INTO mysql.time_zone_transition_type VALUES (1, 0, 3600, 0, 'H');`);
  await expectObstacles(server, sql, [
    ["CREATE FUNCTION mysql.mine() RETURNS int RETURN 1", "the routine mine is in", "DROP FUNCTION mysql.mine"],
    [
      "CREATE TABLE t (n int, a bigint unsigned AS ROW START, b bigint unsigned AS ROW END, PERIOD FOR SYSTEM_TIME (a, b)) WITH SYSTEM VERSIONING",
      "the history of app.t goes by transactions",
      "DROP TABLE t",
    ],
  ]);

  await sql("USE app; CREATE TABLE t (n int); CREATE VIEW stale AS SELECT n FROM t; DROP TABLE t");
  expect(await server.obstacle()).toBe(
    "the view app.stale is broken, and could not be made again\nMend it or drop it.",
  );
  const [dump, contents] = [await server.save(), await server.contents()];
  expect(String(dump)).toContain("-- This view is broken, and is left out: app.stale AS select");

  await expect(server.load("")).rejects.toThrow("The dump is empty.");
  await expect(server.load(dump.subarray(0, dump.indexOf("INSERT INTO `notes`")))).rejects.toThrow("is cut off");
  await expect(server.load(dump.subarray(0, dump.indexOf("'two'") + 2))).rejects.toThrow("ERROR 1064");
  expect(await sql(SETTINGS)).toBe("16777216\t0\tOFF");
  await sql("DELETE FROM mysql.time_zone_name");
  await server.load(dump);
  expect(await server.contents()).toEqual(contents);
  expect(await sql("SELECT HOUR(CONVERT_TZ('2020-01-01', '+00:00', 'Home'))")).toBe("1");

  // The dump stalls in `a` until it is read. By then, a writer must not have got into `b`.
  await sql(
    `USE app; CREATE TABLE a ENGINE MyISAM AS SELECT seq FROM seq_1_to_200000; CREATE TABLE b (n int) ENGINE Aria`,
  );
  const write = `mariadb -proot app -e 'INSERT INTO notes VALUES (3); SET lock_wait_timeout = 1; INSERT INTO b VALUES (1)'`;
  const stalled = `"$@" | { grep -q '^(1),'; ${write} 2>&1; cat > /dev/null; }`;
  expect(await server.run(["sh", "-c", stalled, "sh", ...METHOD.dump])).toContain("Lock wait timeout");
  expect(await sql("INSERT INTO app.b VALUES (1); SELECT COUNT(*) FROM app.notes")).toBe("3");

  // As the second release wrote it: with no first line of ours, no last one, and no root.
  const released = await server.run(["mariadb-dump", "-proot", "--databases", "app"]);
  await sql("CREATE USER root@'%'; DELETE FROM app.notes");
  await server.load(`SET NAMES utf8mb4;\nDROP USER IF EXISTS 'old'@'%';\nCREATE USER \`old\`@\`%\`;\n${released}`);
  expect(await sql("SELECT COUNT(*) FROM app.notes; SELECT user FROM mysql.user WHERE host = '%' ORDER BY 1")).toBe(
    "3\nold\nroot",
  );
});

test("with a random password for root, nothing is dumped unless the image's user can save and load all of it", async () => {
  const server = await start("homeport-lab/mariadb:11.8", {
    environment: { MARIADB_RANDOM_ROOT_PASSWORD: "1", MARIADB_USER: "app", MARIADB_PASSWORD: "app" },
    files: {
      [INIT_SCRIPT]: `CREATE TABLE notes (note text) ENGINE Aria; INSERT INTO notes VALUES ('kept'); ${SECOND_DATABASE}
        CREATE USER tester IDENTIFIED BY 'tester'; GRANT ALL ON *.* TO tester WITH GRANT OPTION;`,
    },
  });
  const sql = server.as("tester");
  expect(await server.obstacle()).toMatch(
    /^the account app is no administrator, and lacks rights to the database second\nGive root/,
  );
  await expect(server.run(METHOD.dump)).rejects.toThrow(/lacks rights to these databases.*\nsecond\n/);
  expect(await server.run(MARIADB.list)).toMatch(/^0 second\n\d+ app$/);
  await expect(server.run([...METHOD.dump, "second"])).rejects.toThrow(/lacks rights to these databases.*\nsecond\n/);
  await expect(server.contents("second")).rejects.toThrow("lacks rights to these databases");
  expect(String(await server.save("app"))).toContain("'kept'");

  await expectObstacles(server, sql, [
    ["GRANT SELECT ON second.* TO app", "lacks rights to the database second", "GRANT ALL ON second.* TO app"],
    ["CREATE VIEW v AS SELECT 1", "only an administrator could make app.v again", "DROP VIEW v"],
    ["CREATE PROCEDURE p() DO 1", "only an administrator could make app.p again", "DROP PROCEDURE p"],
    [LARGE_BLOB, "a row of app.files is too long", "UPDATE files SET content = LEFT(content, 8000000)"],
  ]);
  const [dump, state] = [await server.save(), await databaseState(sql, "app")];
  await server.load(dump);
  expect(await databaseState(sql, "app")).toEqual(state);
  expect(await server.contents()).toContain("table second.notes");
});

test("mariadb() keeps root's password of today, and other images are logged in to as they need", async () => {
  // As jc21/mariadb-aria runs it.
  const command = ["--skip-innodb", "--default-storage-engine=Aria", "--default-tmp-storage-engine=Aria"];
  const server = await start("homeport-lab/mariadb:11.8", { command });
  const { sql } = server;

  const inEnvironment = (variables, command, input) =>
    server.run(["env", "MYSQL_ROOT_PASSWORD=", ...variables, ...command], input);
  // A stand-in for sleep ends the wait of a minute at once.
  const hurried = ([shell, flags, script, ...rest]) => [shell, flags, `sleep() { tries=0; }\n${script}`, ...rest];

  await sql(`CREATE USER homeport@localhost; GRANT ALL ON *.* TO homeport@localhost WITH GRANT OPTION;
    CREATE USER root@'%' IDENTIFIED BY 'root'`);
  const dump = await inEnvironment(["HOMEPORT_ADMIN=homeport"], METHOD.dump);
  await sql("ALTER USER root@localhost IDENTIFIED BY 'rotated'");
  await inEnvironment(["HOMEPORT_ADMIN=homeport"], METHOD.load, dump);
  const root = server.as("root", "rotated");
  expect(await root("SELECT COUNT(*) FROM mysql.user WHERE authentication_string = PASSWORD('rotated')")).toBe("2");

  await expect(server.run(hurried(METHOD.obstacle))).rejects.toThrow("Access denied");
  expect(await inEnvironment(["MARIADB_ROOT_PASSWORD_HASH=*0"], METHOD.obstacle)).toContain(
    "has no account's password",
  );

  // Without the official entry point, it stands for an image that is made in another way.
  await server.run(["sh", "-c", "rm /usr/local/bin/docker-entrypoint.sh; printf rotated > /password"]);
  expect(await server.run(hurried(METHOD.obstacle))).toContain("the server does not let root in");
  expect(await inEnvironment(["MYSQL_ROOT_PASSWORD__FILE=/password"], METHOD.obstacle)).toBe("");
  expect(await inEnvironment(["MARIADB_ROOT_USER=homeport"], METHOD.obstacle)).toBe("");
  await root("ALTER USER root@localhost IDENTIFIED BY ''");
  expect(await server.obstacle()).toBe("");
  await server.run(["sh", "-c", "rm /usr/bin/mariadb-dump /usr/bin/mysqldump -f"]);
  expect(await server.obstacle()).toContain("neither of the programs mariadb-dump and mysqldump");
});
