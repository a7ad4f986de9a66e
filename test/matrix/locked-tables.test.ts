// Every dumper meets a locked table on a real server. They all wait at once, since each waits a minute.
import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { MARIADB } from "../../contributors/mariadb/dialect.ts";
import { POSTGRES } from "../../contributors/postgres/dialect.ts";
import { DatabaseServer } from "../../src/engine/databases.ts";
import { LocalAccess } from "../../src/engine/volumes/access.ts";
import { deployment } from "../support/direct-deployment.ts";

const POSTGRES_SERVER = {
  client: ["psql", "--username=postgres", "wiki", "-qAtc"],
  locking: "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'",
  waiting: "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'",
};
const SERVERS = {
  postgres: {
    ...POSTGRES_SERVER,
    lock: "BEGIN; LOCK TABLE notes; SELECT pg_sleep(600)",
    cause: /LOCK TABLE public.notes/,
  },
  reports: {
    ...POSTGRES_SERVER,
    create: "CREATE MATERIALIZED VIEW totals AS SELECT 1",
    lock: "BEGIN; REFRESH MATERIALIZED VIEW totals; SELECT pg_sleep(600)",
    cause: /lock timeout.*public.totals/s,
  },
  mariadb: {
    client: ["mariadb", "--user=homeport", "wiki", "-Ne"],
    lock: "LOCK TABLES notes WRITE; DO SLEEP(600)",
    locking: "SELECT count(*) FROM information_schema.processlist WHERE info = 'DO SLEEP(600)'",
    waiting: "SELECT count(*) FROM information_schema.processlist WHERE state LIKE 'Waiting for table%'",
    cause: /A table has been locked for a minute.*notes/,
  },
};

test("a locked table fails each dump with its name, and neither that nor Ctrl-C leaves anything behind", async () => {
  const stack = deployment("locked-tables").write(`
    stack.add(postgres({ version: 17 })).database("wiki");
    stack.add(postgres({ version: 17, name: "reports" })).database("wiki");
    stack.add(mariadb()).database("wiki");`);
  await stack.up();
  const { plan, orchestrator } = await stack.context();
  const { engine } = orchestrator;

  async function meetLock(service, dumpers) {
    const { client, create = "CREATE TABLE notes (note text)", lock, locking, waiting, cause } = SERVERS[service];
    const sql = (statement) => stack.exec(service, ...client, statement);
    const startAll = (signal) =>
      Promise.allSettled(dumpers.map((dump) => dump({ stdout: new PassThrough().resume(), signal })));
    const expectNothingLeft = async () => {
      expect(await stack.docker(["top", stack.container(service)])).not.toMatch(/dump|yes|unbuffered|defunct/);
      await expect.poll(() => sql(waiting)).toBe("0");
      // It would be gone if the server had taken the end of a dump for a crash.
      expect(await sql(locking)).toBe("1");
    };
    await sql(create);
    await stack.docker(["exec", "--detach", stack.container(service), ...client, lock]);
    await expect.poll(() => sql(locking)).toBe("1");

    const stop = new AbortController();
    const interrupted = startAll(stop.signal);
    await expect.poll(() => sql(waiting)).toBe(String(dumpers.length));
    stop.abort("enough");
    expect((await interrupted).map(({ reason }) => reason)).toEqual(dumpers.map(() => "enough"));
    await expectNothingLeft();

    const failures = await startAll(new AbortController().signal);
    for (const { reason } of failures) expect(reason.problems[0].hint).toMatch(cause);
    await expectNothingLeft();
  }

  const whole = (key) => (sink) => new LocalAccess(engine, plan, key).dump(plan.volumes[key].backup.dump, sink);
  const shared =
    (service, { list, dump, load }) =>
    async (sink) =>
      (
        await DatabaseServer.of(engine, { name: "wiki", stack: stack.name, service, commands: { list, dump, load } })
      ).dump("wiki", sink);
  await Promise.all([
    meetLock("postgres", [whole("postgresql-data"), shared("postgres", POSTGRES)]),
    meetLock("reports", [shared("reports", POSTGRES)]),
    meetLock("mariadb", [whole("mariadb-data"), shared("mariadb", MARIADB)]),
  ]);
});
