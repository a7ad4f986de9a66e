import { defineStack } from "homeport";
import { postgres, sharedPostgres } from "homeport/contributors";
import { describe, expect, test } from "vitest";
import { droppedCommands } from "../../src/engine/preflight/image-command.ts";
import { buildPlan } from "../../src/stack/plan/build-plan.ts";
import { sharedServicesOf } from "../../src/stack/plan/shared.ts";
import { planOf } from "../support/plans.ts";

const IMMICH = "ghcr.io/immich-app/postgres:14-vectorchord0.4.3";
const IMMICH_COMMAND = ["postgres", "-c", "config_file=/etc/postgresql/postgresql.conf"];
const planWith = (options) => planOf((stack) => stack.add(postgres(options)).database("wiki"));

describe("the superuser's socket", () => {
  const where = (options) => {
    const { services } = planWith(options);
    return [
      services.postgres.spec.command.at(-1),
      services["postgres-db-wiki"].spec.volumes.map(({ source }) => source),
    ];
  };

  test.each([{}, { shared: true }])("is not in a folder of the host's with Postgres 18 and %j", (options) => {
    expect(where({ version: 18, folder: "/srv/db", ...options })).toEqual([
      "unix_socket_directories=/var/run/postgresql",
      ["postgres-socket"],
    ]);
  });

  test.each([
    [{ version: 17, folder: "/srv/db" }, "/var/lib/postgresql/data"],
    [{ version: 18 }, "/var/lib/postgresql"],
  ])("stays with the data for %j, where no other account reaches it", (options, mount) => {
    expect(where(options)).toEqual([`unix_socket_directories=/var/run/postgresql,${mount}`, ["postgresql-data"]]);
  });
});

describe("an image's own command", () => {
  test.each([
    [{ image: IMMICH }, IMMICH_COMMAND],
    [{ image: "mirror.lan/ghcr/immich-app/postgres:16" }, IMMICH_COMMAND],
    [{ image: "supabase/postgres:15.8.1.085" }, ["postgres", "-D", "/etc/postgresql"]],
    [{ image: "postgis/postgis:17-3.5" }, ["postgres"]],
    [{ image: "corp/db:2", command: ["postgres", "-c", "jit=off"] }, ["postgres", "-c", "jit=off"]],
  ])("comes before the settings with %j", (options, start) => {
    const { command } = planWith(options).services.postgres.spec;
    expect(command.slice(0, start.length + 2)).toEqual([...start, "-c", "max_locks_per_transaction=128"]);
  });

  test("is named in a warning if it would be lost", async () => {
    const Cmd = ["postgres", "-c", "shared_preload_libraries=$libdir/vectors"];
    const engine = { docker: { inspectImages: async ([image]) => new Map([[image, { Config: { Cmd } }]]) } };
    expect(await droppedCommands(engine, planWith({ image: "corp/db:2" }))).toMatchObject([
      {
        message: `postgres runs without the command of its image, which is ${JSON.stringify(Cmd)}`,
        hint: expect.stringContaining(`the option command: ${JSON.stringify(Cmd)}`),
      },
    ]);
    expect(await droppedCommands(engine, planWith({ image: "corp/db:2", command: Cmd }))).toEqual([]);
  });

  test("is a drill's stand-in's too, with the real server's libraries and without its memory", () => {
    const settings = {
      shared_preload_libraries: "$libdir/vchord,pg_cron",
      "cron.database_name": "wiki",
      shared_buffers: "8GB",
    };
    const edge = defineStack("edge", (stack) => stack.add(postgres({ image: IMMICH, shared: true, settings })));
    const sharedBy = () => sharedServicesOf(buildPlan(edge).unwrap());
    const { links } = planOf((stack) => stack.add(sharedPostgres({ stack: "edge" })).database("wiki"), { sharedBy });
    expect(Object.values(links)[0].standIn.spec.command).toEqual([
      ...IMMICH_COMMAND,
      ...["-c", "max_locks_per_transaction=128", "-c", "shared_preload_libraries=$$libdir/vchord,pg_cron"],
      ...["-c", "cron.database_name=wiki"],
    ]);
  });
});

describe("the rebuild of indexes", () => {
  test("is the server's alone, and looks for data where each version has it", () => {
    const { services } = planWith({ version: 18 });
    expect(Object.keys(services).filter((name) => services[name].adapt)).toEqual(["postgres"]);
    expect(services.postgres.adapt.files).toContain("/var/lib/postgresql/18/docker/PG_VERSION");
  });

  test("can be turned off, with a warning, and turning it on again restarts the server", () => {
    const { services, warnings } = planWith({ reindex: false });
    expect(services.postgres.adapt).toBeUndefined();
    expect(warnings).toMatchObject([{ message: expect.stringContaining("can damage text indexes") }]);
    expect(services.postgres.spec).not.toEqual(planWith({}).services.postgres.spec);
  });
});
