import { join } from "node:path";
import { expect, test } from "vitest";
import { importProject } from "../../src/import/project.ts";
import { scratchFolder } from "../support/scratch.ts";

const POSTGRES = '"/var/lib/postgresql/data", postgresDump()';
const POSTGRES_18 = '"/var/lib/postgresql", postgresDump()';
const MYSQL = '"/var/lib/mysql", mysqlDump()';
const MONGO = '"/data/db", mongoDump()';
const REDIS = '"/data", redisDump()';
const APPEND_ONLY = '"/data", redisDump("appendonly.aof")';

const PG_FOLDER = { volumes: ["./db:/var/lib/postgresql/data"] };
const PG_PASSWORD = { environment: { POSTGRES_PASSWORD: "x" } };
const MYSQL_BOTH = { volumes: ["./db:/var/lib/mysql"], environment: { MYSQL_ROOT_PASSWORD: "x" } };

function lineFor(db, files = {}) {
  const compose = JSON.stringify({ services: { db } });
  const folder = scratchFolder({ "app/compose.yaml": compose, "app/.env": "FOLDER=pg", ...files });
  const source = importProject([join(folder, "app")]).sourceAt(join(folder, "app.ts"));
  const line = /stack\.patch\("db", \(s\) => s\.backup\((.*)\)\);/.exec(source)?.[1];
  expect(/\{ (\w+) \} from "homeport\/contributors";/.exec(source)?.[1]).toBe(line && /\w+Dump/.exec(line)[0]);
  return line;
}

test.each([
  [{ image: "postgres" }, POSTGRES],
  [{ image: "docker.io/library/postgres:${VERSION:-16}-alpine", command: "postgres -c fsync=on" }, POSTGRES],
  [{ image: "localhost:5000/library/postgres" }, POSTGRES],
  [{ image: "postgres:17", environment: ["PGDATA=/db/${FOLDER}"] }, '"/db/pg", postgresDump()'],
  [{ image: "postgres:17", volumes: ["./db:/var/lib/postgresql"] }, POSTGRES],
  [{ image: "postgres:17", environment: { POSTGRES_HOST: "db" } }, POSTGRES],
  [{ image: "postgres:18-alpine", volumes: ["./db:/var/lib/postgresql"] }, POSTGRES_18],
  [
    { image: "postgres", volumes: ["./db:/var/lib/postgresql/18/docker"] },
    '"/var/lib/postgresql/18/docker", postgresDump()',
  ],
  [{ image: "postgis/postgis:17-3.5" }, POSTGRES],
  [{ image: "pgvector/pgvector:0.8.1-pg18" }, POSTGRES_18],
  [{ image: "docker.io/tensorchord/pgvecto-rs:pg14-v0.2.0@sha256:abc" }, POSTGRES],
  [{ image: "ghcr.io/immich-app/postgres:14-vectorchord0.4.3" }, POSTGRES],
  [{ image: "timescale/timescaledb:2.19.3-pg17" }, POSTGRES],
  [{ image: "timescale/timescaledb-ha:pg18" }, '"/home/postgres/pgdata/data", postgresDump()'],
  [{ image: "pgautoupgrade/pgautoupgrade:18-alpine", ...PG_FOLDER }, POSTGRES],
  [{ image: "corp/postgres", ...PG_FOLDER }, POSTGRES],
  [{ image: "corp/store", volumes: ["${UNSET}:/var/lib/postgresql/data/"], ...PG_PASSWORD }, POSTGRES],
  [{ image: "corp/store", command: "postgres -c fsync=on", ...PG_PASSWORD }, POSTGRES],
  [{ image: "mariadb:11", command: "--transaction-isolation=READ-COMMITTED" }, MYSQL],
  [{ image: "mysql@sha256:abc", command: ["mysqld", "--datadir=/db"] }, '"/db", mysqlDump()'],
  [{ image: "percona/percona-server:8.4" }, MYSQL],
  [{ image: "corp/store", ports: ["3307:3306"], ...MYSQL_BOTH }, MYSQL],
  [{ image: "mongo:4.4" }, MONGO],
  [{ image: "mongo", command: "mongod --replSet rs0 --dbpath /db" }, '"/db", mongoDump()'],
  [{ image: "redis:alpine", command: "redis-server /etc/redis/redis.conf" }, REDIS],
  [{ image: "redis", command: ["/etc/redis.conf"] }, REDIS],
  [{ image: "redis", command: ["sh", "-c", "redis-server --appendonly yes"] }, APPEND_ONLY],
  [{ image: "docker.io/valkey/valkey:8", command: "valkey-server --save 30 1" }, REDIS],
  [{ image: "valkey/valkey", environment: { VALKEY_EXTRA_FLAGS: "--appendonly yes" } }, APPEND_ONLY],
  [{ image: "redis/redis-stack-server", environment: { REDIS_ARGS: "--appendonly yes" } }, APPEND_ONLY],
  [{ image: "redis", environment: { REDIS_ARGS: "--appendonly yes" } }, REDIS],
])("import writes how to dump %j: %s", (db, expected) => {
  expect(lineFor(db)).toBe(expected);
});

test.each([
  [
    "an app",
    {
      image: "nextcloud",
      volumes: ["./html:/var/www/html"],
      environment: ["POSTGRES_PASSWORD=x", "MYSQL_ROOT_PASSWORD=x"],
    },
  ],
  ["an app that is named after its database", { image: "zabbix/zabbix-server-pgsql", ...PG_PASSWORD }],
  ["an app with a database built in", { image: "corp/all-in-one", ports: ["80:80"], ...PG_FOLDER, ...PG_PASSWORD }],
  [
    "an app with a /data",
    { image: "corp/redis-queue-ui", volumes: ["./data:/data"], environment: { REDIS_VERSION: "7" } },
  ],
  ["an app with a .conf file", { image: "corp/app", command: "/etc/app.conf", volumes: ["./data:/data"] }],
  [
    "a sidecar with the client",
    { image: "postgres", entrypoint: "sh -c 'while pg_dump -U postgres -h db; do sleep 1d; done'" },
  ],
  ["a sidecar with the socket", { image: "mariadb", command: "mariadb-dump -S /run/mysqld/mysqld.sock" }],
  ["a sidecar that initiates", { image: "mongo", command: "mongosh mongodb://db --eval 'rs.initiate()'" }],
  ["a sidecar with the folder", { image: "corp/mariadb-backup", ...MYSQL_BOTH }],
  [
    "a sidecar with an address",
    { image: "corp/tools", ...PG_FOLDER, environment: { POSTGRES_PASSWORD: "x", PGHOST: "db" } },
  ],
  ["a reader of the folder", { image: "corp/store", volumes: ["./db:/var/lib/postgresql/data:ro"], ...PG_PASSWORD }],
  ["an exporter", { image: "postgres-exporter", ...PG_PASSWORD }],
  ["an admin page", { image: "mongo-express", environment: { MONGO_INITDB_ROOT_USERNAME: "root" } }],
  ["a server that keeps nothing", { image: "postgres:17", tmpfs: ["/var/lib/postgresql/data"] }],
  ["Bitnami's", { image: "bitnami/redis", volumes: ["./data:/data"] }],
  ["LinuxServer's", { image: "lscr.io/linuxserver/mariadb", ...MYSQL_BOTH }],
  ["Supabase's", { image: "supabase/postgres:15.8.1", command: "postgres -c fsync=on", ...PG_FOLDER, ...PG_PASSWORD }],
  ["KeyDB", { image: "eqalpha/keydb", volumes: ["./data:/data"] }],
  ["a Redis with its settings among its data", { image: "redis", command: "redis-server /data/redis.conf" }],
  ["a sentinel", { image: "redis", command: "redis-server /etc/sentinel.conf --sentinel" }],
  ["a node of a cluster", { image: "redis", command: "--cluster-enabled yes" }],
  ["a Postgres with its log elsewhere", { image: "postgres:17", environment: { POSTGRES_INITDB_WALDIR: "/wal" } }],
  ["a shard", { image: "mongo", command: "mongod --shardsvr --replSet one" }],
])("import writes no dump for %s", (_, db) => {
  expect(lineFor(db)).toBeUndefined();
});

test.each([
  ["FROM postgres:17\nCOPY first.sql /docker-entrypoint-initdb.d/", {}, POSTGRES],
  ["ARG V=16\r\nfrom --platform=linux/amd64 postgis/postgis:${V}-3.5\r\n", { args: { V: "18" } }, POSTGRES_18],
  ['FROM postgres:17\nENV A=b \\\n# Why.\n  PGDATA="/db"', {}, '"/db", postgresDump()'],
  ["FROM mongo AS base\nFROM golang AS tools\nFROM base", {}, MONGO],
  ["FROM mariadb AS db\nFROM node", { target: "db" }, MYSQL],
  ['FROM redis\nCMD ["redis-server", "--appendonly", "yes"]', {}, APPEND_ONLY],
  ["FROM mariadb AS db\nFROM node", {}, undefined],
  ['FROM postgres:17\nCMD ["crond", "-f"]', {}, undefined],
  ["FROM postgres:17\nENTRYPOINT /entrypoint.sh", {}, undefined],
  ["FROM postgres:17", { dockerfile: "missing" }, undefined],
])("a service that is built from %j with %j gets %s", (dockerfile, build, expected) => {
  expect(lineFor({ image: "mine", build: { context: "db", ...build } }, { "app/db/Dockerfile": dockerfile })).toBe(
    expected,
  );
});
