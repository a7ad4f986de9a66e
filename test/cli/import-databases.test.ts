import { join } from "node:path";
import { expect, test } from "vitest";
import { importProject } from "../../src/import/project.ts";
import { scratchFolder } from "../support/scratch.ts";

const POSTGRES = '"/var/lib/postgresql/data", postgresDump()';

test.each([
  [{ image: "postgres" }, POSTGRES],
  [{ image: "docker.io/library/postgres:${VERSION:-16}-alpine", command: "postgres -c fsync=on" }, POSTGRES],
  [{ image: "postgres:17", environment: ["PGDATA=/db/${FOLDER}"] }, '"/db/pg", postgresDump()'],
  [{ image: "mariadb:11", command: "--transaction-isolation=READ-COMMITTED" }, '"/var/lib/mysql", mysqlDump()'],
  [{ image: "mysql@sha256:abc", command: ["mysqld", "--datadir=/db"] }, '"/db", mysqlDump()'],
  [{ image: "redis:alpine", command: "redis-server /etc/redis/redis.conf" }, '"/data", redisDump()'],
  [{ image: "redis", command: ["sh", "-c", "redis-server --appendonly yes"] }, '"/data", redisDump("appendonly.aof")'],
  [{ image: "redis", command: "redis-server /data/redis.conf" }, undefined],
  [{ image: "postgres", entrypoint: "sh -c 'while pg_dump -U postgres -h db; do sleep 1d; done'" }, undefined],
  [{ image: "bitnami/redis" }, undefined],
  [{ image: "postgres-exporter" }, undefined],
])("import writes how to dump %j: %s", (db, expected) => {
  const folder = scratchFolder({ "app/compose.yaml": JSON.stringify({ services: { db } }), "app/.env": "FOLDER=pg" });
  const source = importProject([join(folder, "app")]).sourceAt(join(folder, "app.ts"));
  expect(/stack\.patch\("db", \(s\) => s\.backup\((.*)\)\);/.exec(source)?.[1]).toBe(expected);
  expect(source.includes('Dump } from "homeport/contributors";')).toBe(expected !== undefined);
});
