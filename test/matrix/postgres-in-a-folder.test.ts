import { chmodSync, chownSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { POSTGRES_18 } from "../../lab/postgres-images.ts";
import { upgrade } from "../../src/operations/upgrade.ts";
import { loadLargeImages } from "../support/database-server.ts";
import { deployment } from "../support/direct-deployment.ts";
import { scratchFolder } from "../support/scratch.ts";

test("after an upgrade to 18 a folder has no socket, and the server starts though the folder is root's", async () => {
  await loadLargeImages([POSTGRES_18]);
  const folder = scratchFolder();
  const stack = deployment("postgres-in-a-folder");
  const write = (options) => stack.write(`stack.add(postgres({ folder: "${folder}", ${options} })).database("wiki");`);
  const sql = (statement) => stack.exec("postgres", "psql", "--username=postgres", "wiki", "-qAtc", statement);
  const sockets = () => readdirSync(folder).filter((name) => name.startsWith(".s.PGSQL"));

  await write("version: 17").up();
  await sql("CREATE TABLE notes AS SELECT 'precious'");
  await write(`image: "${POSTGRES_18.tag}", version: 18`).run(upgrade, "postgres");
  expect(sockets()).toEqual([]);

  // As a server of an earlier release leaves it when it is killed.
  writeFileSync(join(folder, ".s.PGSQL.5432.lock"), "1\n");
  chownSync(folder, 0, 0);
  chmodSync(folder, 0o755);
  await stack.docker(["kill", stack.container("postgres")]);
  await stack.up();
  expect(await sql("TABLE notes")).toBe("precious");
}, 600_000);
