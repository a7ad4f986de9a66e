import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { Deployment, freePort, succeeded } from "../support/deployment.ts";

const AWKWARD_PASSWORD = "p@ss:w/o'r\"d$x \\%#ü`id`";

describe("Postgres and Redis keep their data", () => {
  const stack = new Deployment("data");
  let port;
  const write = ({ options = "", databases = ["first"] } = {}) =>
    stack.write(`
      const db = stack.add(postgres({ publish: ${port}, ${options} }));
      const cache = stack.add(redis({ settings: { save: [3600, 1], "maxmemory-policy": "allkeys-lru" } }));
      for (const name of ${JSON.stringify(databases)}) {
        const { url } = db.database(name, { extensions: ["pg_trgm"] });
        stack.service(name, (s) => idle(s).image("postgres:17").stopSignal("SIGTERM").environment({ URL: url }));
      }
      stack.service("cached", (s) => idle(s).image("redis:8").environment({ URL: cache.url }));
    `);
  const sql = (service, statement) => stack.exec(service, "sh", "-c", 'psql "$URL" -qAtc "$0"', statement);
  const redis = (...command) =>
    stack.exec("cached", "sh", "-c", 'redis-cli --no-auth-warning -u "$URL" "$@"', "-", ...command);

  beforeAll(async () => {
    port = await freePort();
    await write().up();
    await sql("first", "create table notes as select 'precious' as note");
    await redis("set", "note", "precious");
  });
  afterAll(() => stack.discard());

  test("a port that is asked for is published on loopback, and settings take effect", async () => {
    expect(await stack.docker(["port", stack.container("postgres")])).toBe(`5432/tcp -> 127.0.0.1:${port}`);
    expect(await redis("config", "get", "save")).toBe("save\n3600 1");
    expect(await stack.exec("cached", "redis-cli", "-h", "redis", "ping")).toContain("NOAUTH");
  });

  test("a database added later gets its own role, without a restart, and cannot see the others", async () => {
    expect(await stack.startedBy(() => write({ databases: ["first", "second-app"] }).up())).toEqual([
      "postgres-db-second-app",
      "second-app",
    ]);
    expect(await sql("second-app", "select current_user, current_database(), similarity('a', 'a')")).toBe(
      "second-app|second-app|1",
    );
    await expect(stack.exec("second-app", "sh", "-c", 'psql "${URL%/*}/first" -c select')).rejects.toThrow(
      "permission denied for database",
    );
    // The same tool, by address, reaches Redis from its consumer and not from here.
    const { IPAddress } = (await stack.inspect("redis")).NetworkSettings.Networks.data_redis;
    const ping = (service) =>
      stack.exec(service, "sh", "-c", 'echo PING | busybox nc -w 1 "$0" 6379 || echo unreachable', IPAddress);
    expect([await ping("cached"), await ping("second-app")]).toEqual([
      expect.stringContaining("NOAUTH"),
      "unreachable",
    ]);
  });

  test("new passwords take effect on the old volume, whatever characters they have", async () => {
    for (const name of ["postgres-password", "postgres-db-first", "redis-password"]) {
      await succeeded(stack.homeport(["secret", "set", name], { input: `${AWKWARD_PASSWORD}\n` }));
    }
    await write().up();
    expect(await sql("first", "select note from notes")).toBe("precious");
    expect(await redis("get", "note")).toBe("precious");
    const asSuperuser = [
      "exec",
      "-e",
      `PGPASSWORD=${AWKWARD_PASSWORD}`,
      stack.container("first"),
      "psql",
      "-h",
      "postgres",
      "-U",
      "postgres",
      "-Atc",
      "select 1",
    ];
    expect(await stack.docker(asSuperuser)).toBe("1");
  });

  test("Compose's config shows no secret, with a flag before it or in a file", async () => {
    const config = (...args) => succeeded(stack.homeport(["compose", "--", ...args]));
    await config("--profile", "exec", "config", "--format=json", "--output=model.json");
    const shown = [
      (await config("--ansi", "never", "config")).all,
      readFileSync(join(stack.folder, "model.json"), "utf8"),
    ];
    for (const text of shown) {
      expect(text).toContain("postgres://first:[secret]@postgres");
      expect(text).not.toMatch(/p(@|%40)ss/);
    }
  });

  test("a new major version is refused in preview, with the way forward", async () => {
    const { exitCode, all } = await write({ options: "version: 18" }).pulumi(["preview"]);
    expect(exitCode).not.toBe(0);
    expect(all).toContain("postgres needs data of version 18, and the volume data_postgresql-data holds version 17");
    expect(all).toContain("Set version: 17 to keep it running");
  });

  test("a rename without renamedFrom warns that the new name starts empty", async () => {
    const { all } = await write({ options: 'name: "db"' }).preview();
    expect(all).toContain(
      "the volume data_db-postgresql-data starts empty, while data_postgresql-data is kept with its data",
    );
    expect(all).toContain('add renamedFrom: "postgres" to the options of db');
  });

  test("with renamedFrom it keeps its volume and secrets, and the old server stops before the new one starts", async () => {
    const events = stack.followEvents(["die", "start"]);
    const { all } = await write({ options: 'name: "db", renamedFrom: "postgres"' }).up();
    expect(all).not.toContain("starts empty");
    expect(await sql("first", "select note from notes")).toBe("precious");
    await expect
      .poll(() => events().filter((line) => /-(db|postgres)-1$/.test(line)))
      .toEqual(["die data-postgres-1", "start data-db-1"]);
    expect(Object.keys(await stack.runs())).not.toContain("postgres");
  });

  test("the version guard still holds after destroy, when no container is left to look through", async () => {
    await stack.destroy();
    const { all } = await write({ options: "version: 15" }).tryUp();
    expect(all).toContain("needs data of version 15, and the volume data_postgresql-data holds version 17");
    expect(await stack.runs()).toEqual({});
  });
});

test("an engine that cannot be reached is an error, and state stays as it was", async () => {
  const stack = new Deployment("unreachable");
  onTestFinished(() => stack.discard());
  await stack.write('stack.service("app", (s) => idle(s).mount(stack.volume("data"), "/data"));').up();
  const { exitCode, all } = await stack.pulumi(["refresh", "--yes", "--skip-preview"], {
    env: { DOCKER_HOST: process.env.DOCKER_HOST },
  });
  expect(exitCode).not.toBe(0);
  expect(all).toContain("cannot reach the Docker engine");
  expect(all).not.toMatch(/\n\s+at /);
  expect((await stack.preview()).changes).toEqual([]);
});
