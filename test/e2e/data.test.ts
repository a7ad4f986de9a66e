import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { BUSYBOX, Deployment, freePort, succeeded } from "../support/deployment.ts";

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
    await expect(stack.exec("second-app", "redis-cli", "-h", "redis", "ping")).rejects.toThrow();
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
    expect((await succeeded(stack.homeport(["compose", "--", "config"]))).stdout).toContain(
      "postgres://first:[secret]@postgres",
    );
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
    const since = new Date().toISOString();
    const { all } = await write({ options: 'name: "db", renamedFrom: "postgres"' }).up();
    expect(all).not.toContain("starts empty");
    expect(await sql("first", "select note from notes")).toBe("precious");
    const filters = [
      "event=die",
      "event=start",
      `container=${stack.container("postgres")}`,
      `container=${stack.container("db")}`,
    ];
    const format = "{{.Action}} {{.Actor.Attributes.name}}";
    const events = await stack.docker([
      "events",
      "--since",
      since,
      "--until",
      "0s",
      "--format",
      format,
      ...filters.map((one) => `--filter=${one}`),
    ]);
    expect(events.split("\n").filter((line) => /-(db|postgres)-1$/.test(line))).toEqual([
      "die data-postgres-1",
      "start data-db-1",
    ]);
    expect(Object.keys(await stack.runs())).not.toContain("postgres");
  });

  test("the version guard still holds after destroy, when no container is left to look through", async () => {
    await stack.destroy();
    const { all } = await write({ options: 'version: 16, image: "postgres:17"' }).tryUp();
    expect(all).toContain("needs data of version 16, and the volume data_postgresql-data holds version 17");
    expect(await stack.runs()).toEqual({});
  });
});

describe("volumes", () => {
  const withVolumes = (stack, volumes) =>
    stack.write(
      `stack.service("app", (s) => Object.entries(${volumes}).reduce((s, [name, options]) => s.mount(stack.volume(name, options), "/" + name), idle(s)));`,
    );

  test("outlive their removal from the stack; --delete-data removes this stack's own and no others", async () => {
    const stack = new Deployment("delete");
    await stack.docker(["volume", "create", "delete-external"]);
    await stack.docker(["volume", "create", "--label", "com.docker.compose.project=delete", "delete_someone-elses"]);
    const external = '"delete-external": { external: true }';
    await withVolumes(stack, `{ kept: {}, dropped: {}, ${external} }`).up();
    await withVolumes(stack, `{ kept: {}, ${external} }`).up();
    expect(await stack.volumes()).toEqual(["delete_dropped", "delete_kept", "delete_someone-elses"]);

    const unasked = await stack.homeport(["destroy", "--delete-data"]);
    expect(unasked).toMatchObject({ exitCode: 2, stderr: expect.stringContaining("Add --yes") });
    expect(Object.keys(await stack.runs())).toEqual(["app"]);

    const { stderr } = await succeeded(stack.homeport(["destroy", "--delete-data", "--yes"]));
    expect(stderr).toContain("2 volumes, for good:\n  delete_dropped\n  delete_kept\n");
    expect(await stack.volumes()).toEqual(["delete_someone-elses"]);
    expect(await stack.docker(["volume", "ls", "-q", "--filter", "name=delete-external"])).toBe("delete-external");
  });

  test("changed options are refused in preview, and a volume that has vanished stops the deploy", async () => {
    const stack = new Deployment("guarded");
    await withVolumes(stack, "{ data: {} }").up();
    const changed = await withVolumes(stack, '{ data: { driver_opts: { type: "tmpfs", device: "tmpfs" } } }').pulumi([
      "preview",
    ]);
    expect(changed.exitCode).not.toBe(0);
    expect(changed.all).toContain("the volume guarded_data exists with another driver or other options");

    await stack.discard();
    await stack.docker(["volume", "rm", "guarded_data"]);
    const vanished = await withVolumes(stack, "{ data: {} }").homeport(["up", "--yes"]);
    expect(vanished.stderr).toContain("error: the volume guarded_data has vanished from the engine");
    expect(await stack.volumes()).toEqual([]);
    await stack.destroy();
  });

  test("another project's container on a volume or port stops the deploy, and is left alone", async () => {
    const stack = new Deployment("rival");
    const port = await freePort();
    await stack.docker([
      "run",
      "-d",
      "--init",
      "--name",
      "stranger",
      "-v",
      "rival_data:/d",
      "-p",
      `127.0.0.1:${port}:80`,
      BUSYBOX,
      "sleep",
      "1d",
    ]);
    onTestFinished(() => stack.docker(["rm", "--force", "stranger"]));
    stack.write(
      `stack.service("a", (s) => idle(s).mount(stack.volume("data"), "/d")); stack.service("b", (s) => idle(s).ports(["${port}:80"]));`,
    );
    const { all } = await stack.tryUp();
    expect(all).toContain("a needs the volume rival_data, which the container stranger is using");
    expect(all).toContain(`b needs host port ${port}, which the container stranger is using`);
    expect(await stack.docker(["inspect", "--format", "{{.State.Status}}", "stranger"])).toBe("running");
  });

  test("an engine that cannot be reached is an error, and state stays as it was", async () => {
    const stack = new Deployment("unreachable");
    onTestFinished(() => stack.discard());
    await withVolumes(stack, "{ data: {} }").up();
    const { exitCode, all } = await stack.pulumi(["refresh", "--yes", "--skip-preview"], {
      env: { DOCKER_HOST: process.env.DOCKER_HOST },
    });
    expect(exitCode).not.toBe(0);
    expect(all).toContain("cannot reach the Docker engine");
    expect(all).not.toMatch(/\n\s+at /);
    expect((await stack.preview()).changes).toEqual([]);
  });
});
