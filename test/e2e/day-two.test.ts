import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { isAlive } from "../../src/command/process-tree.ts";
import { BUSYBOX, Deployment, deployment, succeeded } from "../support/deployment.ts";
import { writeFiles } from "../support/scratch.ts";

describe("with rows in Postgres", () => {
  const stack = new Deployment("day-two");
  const write = (word = "good", more = "") =>
    stack.write(`
      const [database, cache] = [stack.add(postgres()).database("notes"), stack.add(redis())];
      stack.service("other", idle);
      stack.service("app", (s) => idle(s).image("postgres:17").stopSignal("SIGTERM").environment({ URL: database.url })
        .file("/word", "${word}").file("/key", stack.secret("key-${word}")).healthcheck({ test: "grep good /word" }).deadline("2s"));
      stack.service("cached", (s) => idle(s).image("redis:8").environment({ URL: cache.url }));
      ${more}`);
  const sql = (statement) => stack.exec("app", "sh", "-c", 'psql "$URL" -qAtc "$0"', statement);
  const homeport = (...args) => succeeded(stack.homeport(args));

  beforeAll(async () => {
    await write().up();
    await sql("create table notes as select 'precious' as note");
  });
  afterAll(() => stack.discard());

  test("a version that fails its gate is rolled back, with its files and secrets, and state says so", async () => {
    const before = await stack.exec("app", "cat", "/word", "/key");
    const { exitCode, all } = await write("bad").tryUp();
    expect(exitCode).not.toBe(0);
    expect(all).toMatch(
      /app was not healthy within 2s.*app was rolled back: its previous version is running, and healthy/s,
    );
    expect(await stack.exec("app", "cat", "/word", "/key")).toBe(before);
    expect(await sql("select note from notes")).toBe("precious");
    expect((await stack.homeport(["preview", "--exit-code"])).exitCode).toBe(1);
    write();
    expect((await stack.homeport(["preview", "--exit-code"])).exitCode).toBe(0);
  });

  test.each([
    ["postgres-db-notes", "app", ["app", "postgres-db-notes"], 'psql "$0" -Atc "select 1"'],
    ["redis-password", "cached", ["cached", "redis"], 'redis-cli -e --no-auth-warning -u "$0" ping'],
  ])("rotating %s changes it in the server and in its consumer", async (name, consumer, restarted, use) => {
    const url = () => stack.exec(consumer, "sh", "-c", 'echo "$URL"');
    const old = await url();
    expect(await stack.startedBy(() => homeport("secret", "rotate", name, "--yes"))).toEqual(restarted);
    expect(await url()).toContain((await homeport("secret", "show", name)).stdout);
    await stack.exec(consumer, "sh", "-c", use, await url());
    await expect(stack.exec(consumer, "sh", "-c", use, old)).rejects.toThrow(/authentication failed|WRONGPASS/);
    expect(await sql("select note from notes")).toBe("precious");
  });

  test("an unhealthy container, one recreated by hand and a missing network each show, and up repairs just those", async () => {
    const more = `stack.service("ailing", (s) => idle(s).command(["sh", "-c", "touch /well; exec sleep 1d"]).healthcheck({ test: "test -e /well", interval: "1s", retries: 1 }).deadline("1m"));
      stack.service("cut-off", (s) => idle(s).join(stack.network("own")));`;
    await write("good", more).up();
    await stack.exec("ailing", "rm", "/well");
    await stack.docker(["network", "disconnect", "day-two_own", stack.container("cut-off")]);
    await stack.docker(["network", "rm", "day-two_own"]);
    const byHand = JSON.stringify({
      name: "day-two",
      services: { other: { image: BUSYBOX, init: true, command: "sleep 2d" } },
    });
    await stack.docker(["compose", "--file=-", "up", "--detach"], { input: byHand });
    await expect
      .poll(async () => (await stack.inspect("ailing")).State.Health.Status, { timeout: 90_000 })
      .toBe("unhealthy");

    let changes;
    const started = await stack.startedBy(
      async () => ({ changes } = JSON.parse((await homeport("up", "--yes", "--json")).stdout)),
    );
    expect(changes.map(({ name, action, properties }) => `${name}: ${properties[0]?.before ?? action}`).sort()).toEqual(
      [
        "ailing: unhealthy",
        "cut-off: disconnected from day-two_own",
        expect.stringMatching(/^other: recreated with other settings: command\b/),
        "own: create",
      ],
    );
    expect([started, await sql("select note from notes")]).toEqual([["ailing", "cut-off", "other"], "precious"]);
  });

  test("a vanished volume stops up, until it is asked to start that one empty", async () => {
    const users = await stack.docker(["ps", "-aq", "--filter=volume=day-two_postgresql-data"]);
    await stack.docker(["rm", "--force", ...users.split("\n")]);
    await stack.docker(["volume", "rm", "day-two_postgresql-data"]);
    expect((await stack.tryUp()).all).toContain("homeport up --start-empty postgresql-data");
    expect((await stack.homeport(["up", "--yes", "--start-empty", "redis-data"])).stderr).toContain("has not vanished");

    const started = await stack.startedBy(() => homeport("up", "--yes", "--start-empty", "postgresql-data"));
    expect(started).toEqual(["app", "postgres", "postgres-db-notes", "postgres-superuser"]);
    expect(await sql("select count(*) from pg_tables where tablename = 'notes'")).toBe("0");
  });
});

test("of two deploys one is refused; after kill -9 of Pulumi its provider ends, one command clears the lock and up converges", async () => {
  const stack = deployment("killed");
  writeFiles(stack.folder, { "gate/.keep": "" });
  stack.write(
    'stack.service("slow", (s) => idle(s).volumes(["./gate:/gate"]).healthcheck({ test: "test -e /gate/open" }).deadline("5m"));',
  );
  await stack.pulumi(["stack", "ls"]);
  const doomed = stack.spawn(["pulumi", "up", "--yes", "--skip-preview", "--non-interactive"]);
  await vi.waitFor(async () => expect(Object.keys(await stack.runs())).toEqual(["slow"]), {
    timeout: 60_000,
    interval: 500,
  });
  expect((await stack.homeport(["up", "--yes"])).stderr).toMatch(/`pulumi` holds the lock of killed: process \d+/);

  const provider = JSON.parse((await stack.homeport(["status", "--json"])).stdout).operation.pid;
  process.kill(doomed.pid, "SIGKILL");
  await doomed;
  await expect.poll(() => isAlive(provider), { timeout: 30_000 }).toBe(false);
  writeFiles(stack.folder, { "gate/open": "" });
  await succeeded(stack.homeport(["unlock", "--yes"]));
  await succeeded(stack.homeport(["up", "--yes"]));
  expect(Object.keys(await stack.runs())).toEqual(["slow"]);
  expect(await succeeded(stack.homeport(["preview"]))).toMatchObject({
    stdout: "No changes.",
    stderr: "Previewing killed…",
  });
});
