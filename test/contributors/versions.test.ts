import { gitlab, postgres, redis, traefik } from "homeport/contributors";
import { describe, expect, test } from "vitest";
import { mistakesOf, planOf } from "../support/plans.ts";

const DIGEST = `@sha256:${"16".repeat(32)}`;
const mistakesIn = (contribution) => mistakesOf((stack) => stack.add(contribution));

describe("Postgres", () => {
  function serverOf(options) {
    let handle;
    let database;
    const { volumes, services } = planOf((stack) => {
      handle = stack.add(postgres(options));
      database = handle.database("app");
    });
    const { format } = volumes["postgresql-data"];
    return { major: handle.version, exact: database.version, format, target: services.postgres.spec.volumes[0].target };
  }

  test.each([
    ["postgres:16", 16, "16"],
    ["postgres:16-alpine", 16, "16"],
    ["postgres:14.9-alpine3.18", 14, "14.9"],
    ["postgres:9.6.24", 9.6, "9.6.24"],
    ["postgres:19beta1", 19, "19"],
    [`docker.io/library/postgres:15${DIGEST}`, 15, "15"],
    ["mirror.lan:5000/postgres:16.4", 16, "16.4"],
    ["postgis/postgis:16-3.4", 16, "16"],
    ["pgvector/pgvector:pg16", 16, "16"],
    ["pgvector/pgvector:0.8.0-pg18-trixie", 18, "18"],
    ["timescale/timescaledb:2.17.2-pg16", 16, "16"],
    ["tensorchord/pgvecto-rs:pg14-v0.2.0", 14, "14"],
    ["ghcr.io/immich-app/postgres:14-vectorchord0.4.3", 14, "14"],
    ["corp/postgres:15", 15, "15"],
  ])("%s is version %s", (image, major, exact) => {
    const server = serverOf({ image });
    expect(server).toMatchObject({ major, exact, format: { expected: String(major) } });
    expect(serverOf({ image, version: major })).toEqual(server);
  });

  test.each([
    "corp/db:2.0",
    "corp/db:16",
    "corp/postgres:24.04",
    "corp/postgres:20260101",
    "registry.lan:16/db",
    "registry.lan/postgres:latest",
    `postgres${DIGEST}`,
    `postgres:latest${DIGEST}`,
  ])("%s tells nothing, so it is 17 unless the version is given", (image) => {
    expect([serverOf({ image }).major, serverOf({ image, version: 14 }).major]).toEqual([17, 14]);
    expect(serverOf({ image }).format.advice).toContain("Set version: {found}");
  });

  test("the version wins over a tag that may be the number of something else", () => {
    expect(serverOf({ image: "corp/postgres:12", version: 17 }).major).toBe(17);
  });

  test("a version after 18 has the newer layout, and finds the data of those before it", () => {
    expect(serverOf({ image: "postgres:19" })).toMatchObject({
      target: "/var/lib/postgresql",
      format: {
        files: ["PG_VERSION", "18/docker/PG_VERSION", "19/docker/PG_VERSION"],
        advice: expect.stringContaining("Use an image of version {found}"),
      },
    });
  });

  test.each(["postgres:16", "postgis/postgis:16-3.4", "corp/db:2-pg16"])("%s contradicts version 17", (image) => {
    expect(mistakesIn(postgres({ image, version: 17 }))).toEqual([
      `the option version is 17, but the image ${image} is PostgreSQL 16 | Leave version out, and it follows the image.`,
    ]);
  });

  test.each(["postgres", "postgres:latest", "postgres:alpine", "docker.io/library/postgres:alpine3.21"])(
    "%s floats, so it needs a version",
    (image) => {
      expect(mistakesIn(postgres({ image }))).toEqual([expect.stringMatching(/moves to each new .* \| Give a tag/)]);
      expect(serverOf({ image, version: 18 }).major).toBe(18);
    },
  );

  test("a minor version is no version", () => {
    expect(mistakesIn(postgres({ image: "corp/db", version: 16.4 }))).toEqual([
      "the option version must be a major version such as 17, not 16.4",
    ]);
  });
});

describe("Traefik", () => {
  const withCore = (options) => mistakesIn(traefik({ domain: "lab.test", static: { core: {} }, ...options }));

  test("settings from another server's static file that would cut it off are reported", () => {
    expect(withCore({ static: { providers: { file: { directory: "/dynamic" } } } })).toEqual([
      expect.stringContaining("would not find the stack's routes"),
    ]);
    const warningsWith = (https) => {
      const options = {
        domain: "lab.test",
        ports: { https },
        static: { entryPoints: { websecure: { address: ":443" } } },
      };
      return planOf((stack) => stack.add(traefik(options))).warnings.map(({ message }) => message);
    };
    expect([warningsWith(443), warningsWith(8443)]).toEqual([
      [],
      [expect.stringContaining("its published port is 8443")],
    ]);
  });

  test.each([
    ["traefik:v2.11.3", "2.11.3"],
    ["traefik:2.10", "2.10.7"],
    [`mirror.lan:5000/traefik:v2.9${DIGEST}`, "2.9.10"],
    ["traefik:v2", "2.11.53"],
  ])("with %s, settings are checked against %s", (image, version) => {
    expect(withCore({ image })).toEqual([expect.stringContaining(`the target is ${version}`)]);
  });

  test.each([
    { image: "traefik:latest" },
    { image: "traefik:v3" },
    { image: "traefik:v3.9" },
    { image: "corp/proxy:2.0" },
    { image: "corp/traefik:2.0", version: "3.1.0" },
    { image: "traefik:v3.1", version: "3.1.2" },
    { image: "traefik:v3.1.2", version: "3.1" },
  ])("%j is Traefik 3", (options) => {
    expect(withCore(options)).toEqual([]);
  });

  test.each([
    [{ image: "traefik:v3.10.1", version: "3.1" }, "version is 3.1, but the image traefik:v3.10.1 is Traefik 3.10.1"],
    [{ image: "traefik:1.7" }, "the image traefik:1.7 is Traefik 1"],
  ])("%j is a mistake", (options, message) => {
    expect(withCore(options)).toEqual([expect.stringContaining(message)]);
  });
});

describe("GitLab", () => {
  const mistakesWith = (options) =>
    mistakesOf((stack) => {
      stack.add(traefik({ domain: "lab.test" }));
      stack.add(gitlab({ version: "18.11.2", ...options(stack) }));
    });

  test.each([
    [{ image: "gitlab/gitlab-ce:18.11.2-ce.0" }, []],
    [{ image: "gitlab/gitlab-ee:latest" }, []],
    [{ image: "corp/forge:2.0.1" }, []],
    [{ image: "mirror.lan:5000/forge:19.0.0-ce.0" }, ["version is 18.11.2, but the image"]],
    [{ image: "gitlab/gitlab-ce:18.11.2-ce.0", edition: "ee" }, ["edition is ee, but the image"]],
  ])("%j gives %j", (options, messages) => {
    expect(mistakesWith(() => options)).toEqual(messages.map((message) => expect.stringContaining(message)));
  });

  test("goes by the version of its database's image", () => {
    const database = (stack) => stack.add(postgres({ image: "postgres:15" })).database("gitlab");
    expect(mistakesWith((stack) => ({ database: database(stack) }))).toEqual([
      expect.stringContaining("its database is on 15"),
    ]);
  });

  test("does not take the tag of another image for the version of Redis", () => {
    expect(mistakesWith((stack) => ({ redis: stack.add(redis({ image: "corp/cache:2.0" })) }))).toEqual([]);
  });
});
