// What a plain mariadb-dump or mysqldump leaves out, or writes so that it does not load. Each text is for the client's standard input,
// as root, with `--binary-mode --comments --default-character-set=utf8mb4`. MariaDB alone runs /*M! */, and MySQL alone /*!80000 */.
import fc from "fast-check";

const sql = (parts, ...values) => String.raw(parts, ...values).replaceAll("´", "`");
export const quoted = (name) => `\`${name.replaceAll("`", "``")}\``;

/** For an init script. Neither this database nor its user is known from the image's environment. */
export const SECOND_DATABASE = `CREATE DATABASE second; CREATE USER second IDENTIFIED BY 'second'; GRANT ALL ON second.* TO second;
CREATE TABLE second.notes (note text);`;

/** Written as hex, its one value is longer than the packet limit that MariaDB has by default. */
export const LARGE_BLOB = `CREATE TABLE files (id int PRIMARY KEY, content longblob);
INSERT INTO files VALUES (1, REPEAT(UNHEX('00ff275c0a'), 2100000));`;

/** Fills the current database. */
export const AWKWARD_DATABASE = sql`
ALTER DATABASE CHARACTER SET latin1 COLLATE latin1_german1_ci;
${LARGE_BLOB}
CREATE TABLE notes (id int AUTO_INCREMENT PRIMARY KEY, note text CHARSET utf8mb4, old varchar(9), at timestamp(6) NULL, day date, flags bit(9));
SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO', time_zone = '+05:30';
INSERT INTO notes VALUES (0, 'ü 😀 \\ '' \r\n\0', 'ß', '2024-03-31 02:30:00.5', '0000-00-00', 257),
  (7, '\n/*!50013 DEFINER=´a´@´b´ */\nALTER DATABASE ´x´\nDELIMITER ;;', NULL, NULL, NULL, NULL);
SET sql_mode = DEFAULT;
CREATE TABLE computed (a int, twice int AS (a * 2) VIRTUAL, thrice int AS (a * 3) STORED, hidden int INVISIBLE);
INSERT INTO computed (a, hidden) VALUES (1, 2);
CREATE TABLE places (place geometry NOT NULL, facts json, SPATIAL INDEX (place));
INSERT INTO places VALUES (ST_GeomFromText('POLYGON((0 0, 1.1 0, 0 39, 0 0))'), '{"a": ["ü", 1e3, null]}');
CREATE TABLE a_child (parent int, FOREIGN KEY (parent) REFERENCES notes (id));
INSERT INTO a_child VALUES (7);
CREATE TABLE old_engine (words text, FULLTEXT (words)) ENGINE MyISAM /*M! ENGINE Aria */;
CREATE TABLE older_engine (n int) ENGINE MyISAM;
INSERT INTO old_engine VALUES ('some words');
INSERT INTO older_engine VALUES (1);
CREATE TABLE parts (n int) PARTITION BY HASH (n) PARTITIONS 2;
INSERT INTO parts VALUES (1), (2);
CREATE TABLE ´odd´´ 'name'
ü;´ (´select´ int);
SET innodb_strict_mode = OFF;
CREATE TABLE wide (${Array.from({ length: 40 }, (_, index) => `c${index} varchar(250)`).join(", ")}) ROW_FORMAT COMPACT;
/*M! CREATE TABLE checked (n int CHECK (n > 0)) */;
/*M! SET STATEMENT check_constraint_checks = 0 FOR INSERT INTO checked VALUES (-1) */;
/*M! CREATE SEQUENCE tickets NOCACHE */;
/*M! CREATE TABLE orders (ticket int DEFAULT NEXTVAL(tickets)) */;
/*M! INSERT INTO orders VALUES (), () */;
/*M! CREATE TABLE prices (id int PRIMARY KEY, price int) WITH SYSTEM VERSIONING */;
/*M! INSERT INTO prices VALUES (1, 10), (2, 5) */;
/*M! UPDATE prices SET price = 20 WHERE id = 1 */;
/*M! CREATE TABLE rates (since timestamp(6) AS ROW START, till timestamp(6) AS ROW END, due datetime(6), PERIOD FOR SYSTEM_TIME (since, till)) WITH SYSTEM VERSIONING */;
/*M! INSERT INTO rates (due) VALUES ('2038-01-19 03:14:07') */;
/*M!110700 CREATE TABLE vectors (v vector(2) NOT NULL, VECTOR INDEX (v)) */;
/*M!110700 INSERT INTO vectors VALUES (VEC_FromText('[0.1, -39]')) */;

SET @trust = @@log_bin_trust_function_creators, GLOBAL log_bin_trust_function_creators = ON;
DELIMITER //
CREATE FUNCTION half(n int) RETURNS int BEGIN
  -- A comment; and a line that ends as on Windows.${"\r"}
  RETURN n / 2;
END//
SET sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES'//
CREATE PROCEDURE "quotes"() SELECT 'a\', "id" FROM "notes"//
SET sql_mode = DEFAULT//
CREATE TRIGGER counts BEFORE INSERT ON computed FOR EACH ROW BEGIN SET NEW.a = NEW.a + 1; END//
CREATE TRIGGER before_counts BEFORE INSERT ON computed FOR EACH ROW PRECEDES counts SET NEW.a = NEW.a * 2//
DELIMITER ;
SET GLOBAL log_bin_trust_function_creators = @trust;
CREATE EVENT tidy ON SCHEDULE EVERY 1 DAY STARTS '2037-01-01' DO DELETE FROM parts;
CREATE VIEW z_inner AS SELECT half(id) AS half FROM notes;
CREATE VIEW a_outer AS SELECT * FROM z_inner;
CREATE DEFINER = gone@localhost VIEW orphan AS SELECT half(half) FROM z_inner;
CREATE DEFINER = gone@localhost PROCEDURE orphan() SELECT 1;
ALTER DATABASE COLLATE latin1_german2_ci;
`;

/** Accounts, rights and more databases. The current database must have the table `notes`. */
export const AWKWARD_SERVER = sql`
CREATE ROLE readers, z_staff;
GRANT SELECT ON notes TO readers;
GRANT readers TO z_staff;
CREATE USER ada IDENTIFIED BY 'ada' WITH MAX_USER_CONNECTIONS 9;
GRANT z_staff TO ada;
/*M! SET DEFAULT ROLE z_staff FOR ada */;
/*!80000 SET DEFAULT ROLE z_staff TO ada */;
CREATE USER 'o''dd ü'@'10.0.%' IDENTIFIED BY 'odd' ACCOUNT LOCK;
CREATE USER mysql IDENTIFIED BY 'mysql';
CREATE USER ''@'10.9.9.9';
CREATE USER named@'some.host';
CREATE USER root@'10.1.%' IDENTIFIED BY 'another';
GRANT ALL ON *.* TO root@'10.1.%' WITH GRANT OPTION;
CREATE USER IF NOT EXISTS root@'%';
REVOKE ALL PRIVILEGES, GRANT OPTION FROM root@'%';
GRANT PROCESS ON *.* TO root@'%';
GRANT PROXY ON mysql TO ada;
/*M! GRANT SELECT (id) ON notes TO PUBLIC */;
CREATE TABLE dropped (n int);
CREATE PROCEDURE allowed() SELECT 1;
GRANT SELECT, UPDATE (n) ON dropped TO ada;
GRANT EXECUTE ON PROCEDURE allowed TO ada;
DROP TABLE dropped;
CREATE SERVER ´far 'away´ FOREIGN DATA WRAPPER mysql OPTIONS (HOST '127.0.0.1', USER 'far', PASSWORD 'it''s far', PORT 3307);
CREATE DATABASE ´-odd´´ * ü´;
/*M! CREATE DATABASE ´two\n
'lines´ */;
CREATE DATABASE a_views;
CREATE VIEW a_views.across AS SELECT id FROM notes;
GRANT SELECT ON ´a\_%´.* TO ada;
FLUSH PRIVILEGES;
`;

/**
 * The definitions and rows of a database, read without the dumper and without its name. `query` takes SQL, and returns what the client
 * prints with `--batch --skip-column-names`.
 */
export async function databaseState(query, database) {
  const inIt = (column) => `HEX(${column}) = HEX(${literal(database)})`;
  const columns = await query(`SELECT HEX(t.table_name), table_type, HEX(column_name)
    FROM information_schema.tables AS t JOIN information_schema.columns AS c ON HEX(t.table_name) = HEX(c.table_name)
    WHERE ${inIt("t.table_schema")} AND ${inIt("c.table_schema")} AND table_type <> 'VIEW' AND column_name <> 'till'`);
  const tables = new Map();
  for (const [table, type, column] of columns.split("\n").map((line) => line.split("\t"))) {
    tables.set(table, {
      type,
      values: [...(tables.get(table)?.values ?? []), `IFNULL(SHA2(${unhex(column)}, 256), 'null')`],
    });
  }
  const rows = [...tables].flatMap(([table, { type, values }]) =>
    (type === "SYSTEM VERSIONED" ? ["", "FOR SYSTEM_TIME ALL"] : [""]).map(
      (time) => `SELECT ${literal(`${unhex(table)} ${time}`)}, ${values.sort()} FROM ${unhex(table)} ${time};`,
    ),
  );
  const state = await query(`USE ${quoted(database)};
    ${rows.join("\n")}
    SELECT default_collation_name FROM information_schema.schemata WHERE ${inIt("schema_name")};
    SELECT table_name, table_type, engine FROM information_schema.tables WHERE ${inIt("table_schema")};
    SELECT table_name, column_name, column_type, collation_name, extra FROM information_schema.columns WHERE ${inIt("table_schema")};
    SELECT table_name, index_name, column_name FROM information_schema.statistics WHERE ${inIt("table_schema")};
    SELECT routine_name, HEX(routine_definition), sql_mode, database_collation FROM information_schema.routines WHERE ${inIt("routine_schema")};
    SELECT trigger_name, action_order, action_statement FROM information_schema.triggers WHERE ${inIt("trigger_schema")};
    SELECT event_name, event_definition, starts, status FROM information_schema.events WHERE ${inIt("event_schema")};`);
  return state.split("\n").sort();
}

const unhex = (hex) => quoted(Buffer.from(hex, "hex").toString());
const literal = (text) => `_utf8mb4 X'${Buffer.from(text).toString("hex")}'`;

const PIECES = [
  "'",
  '"',
  "`",
  "\\",
  ";",
  "\n",
  "\r\n",
  "\t",
  " ",
  "%",
  "_",
  "ü",
  "表",
  "-- ",
  "/*",
  "*/",
  "$x",
  "a",
  "NULL",
];
const textOf = (pieces, maxLength) => fc.array(fc.constantFrom(...pieces), { maxLength }).map((all) => all.join(""));
const NAME = textOf(PIECES, 4);
const TEXT = textOf([...PIECES, "\0", "\x1a", "😀", "\nDELIMITER $\n", "\n/*!1 DEFINER=`a`@`b`*/", "\\-", "\\!"], 12);
const BYTES = fc.uint8Array({ maxLength: 40 }).map((bytes) => `X'${Buffer.from(bytes).toString("hex")}'`);
const DATE = fc.date({ min: new Date(1e6), max: new Date(2 ** 31 * 999), noInvalidDate: true });
const TIME = DATE.map((date) => `'${date.toISOString().slice(0, -1)}'`);
const VALUES = {
  "text CHARSET utf8mb4": TEXT.map(literal),
  "varchar(400) CHARSET utf16": TEXT.map(literal),
  "varchar(40) CHARSET latin1": BYTES.map((bytes) => `_latin1 ${bytes}`),
  blob: BYTES,
  "binary(40)": BYTES,
  "bit(64)": fc.bigInt(0n, 2n ** 64n - 1n),
  "bigint unsigned": fc.bigInt(0n, 2n ** 64n - 1n),
  "decimal(65, 30)": fc.bigInt(-(10n ** 34n), 10n ** 34n).map((whole) => `${whole}.000000000000000000000000000001`),
  double: fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number.toExponential()),
  "timestamp(6) NULL": TIME,
  "datetime(6)": TIME,
  "set('a''b', 'c\\\\d', 'ü')": fc.nat(7),
  json: TEXT.map((text) => literal(JSON.stringify({ [text]: [text] }))),
  point: fc.tuple(fc.integer(), fc.integer()).map(([x, y]) => `POINT(${x} / 7, ${y})`),
};
const COLUMN = fc.constantFrom(...Object.keys(VALUES)).chain((type) =>
  fc.record({
    type: fc.constant(type),
    name: NAME,
    values: fc.array(fc.option(VALUES[type], { nil: "NULL" }), { minLength: 4, maxLength: 4 }),
  }),
);
const TABLE = fc.record({
  name: NAME,
  engine: fc.constantFrom("InnoDB", "MyISAM"),
  columns: fc.array(COLUMN, { minLength: 1, maxLength: 6 }),
  hasView: fc.boolean(),
});

/** Tables and views for the current database, with random names, types and values. The same seed gives the same ones. */
export function randomTables(seed, count) {
  const statements = fc.sample(TABLE, { seed, numRuns: count }).map(({ name, engine, columns, hasView }, index) => {
    const table = quoted(`${name}${index}`);
    const definitions = columns.map((column, place) => `${quoted(`${column.name}${place}`)} ${column.type}`);
    const rows = [0, 1, 2, 3].map((row) => `(${columns.map(({ values }) => values[row])})`);
    const view = hasView ? `CREATE VIEW ${quoted(`${name}${index}v`)} AS SELECT * FROM ${table};` : "";
    return `CREATE TABLE ${table} (${definitions}) ENGINE ${engine}; INSERT INTO ${table} VALUES ${rows}; ${view}`;
  });
  return `SET sql_mode = ''; ${statements.join("\n")}`;
}
