import { defineContributor, text } from "homeport";
import { postgres, redis, traefik } from "homeport/contributors";
import { describe, expect, test } from "vitest";
import { overrideImage, parseImageOverrides } from "../../src/stack/plan/images.ts";
import { renderPlan } from "../../src/stack/render/render.ts";
import { planOf } from "../support/plans.ts";

const miniflux = defineContributor("miniflux", (c, options) => {
  const app = c.service("miniflux", (s) =>
    s.image("miniflux").environment({ DATABASE_URL: options.database.url, ADMIN_PASSWORD: c.secret("admin") }),
  );
  return { url: c.route({ host: options.host ?? "rss", to: app.port(8080) }) };
});

function homelab(stack, consumers = ["miniflux"]) {
  stack.add(traefik({ domain: "lab.example.org" }));
  const db = stack.add(postgres());
  stack.add(redis());
  return consumers.map((name) => stack.add(miniflux({ name, host: name, database: db.database(name) })).url);
}

const withoutPlace = ({ place, ...service }) => service;

describe("a handle carries its wiring", () => {
  test("order, network and secret come from using it", () => {
    const { spec, variables } = planOf(homelab).services.miniflux;
    expect(spec.depends_on).toEqual({
      postgres: { condition: "service_healthy" },
      "postgres-db-miniflux": { condition: "service_completed_successfully" },
    });
    expect(Object.keys(spec.networks)).toEqual(["postgres", "traefik"]);
    expect(spec.environment.DATABASE_URL).toBe(
      "postgres://miniflux:${HOMEPORT_SECRET_POSTGRES_DB_MINIFLUX__URL:?}@postgres:5432/miniflux?sslmode=disable",
    );
    expect(variables).toEqual(["HOMEPORT_SECRET_MINIFLUX_ADMIN", "HOMEPORT_SECRET_POSTGRES_DB_MINIFLUX__URL"]);
  });

  test("a new consumer, even the first, changes neither Postgres nor Traefik", () => {
    const [none, two] = [[], ["one", "two"]].map((consumers) => planOf((stack) => homelab(stack, consumers)).services);
    for (const name of ["postgres", "traefik", "redis"]) {
      expect(withoutPlace(two[name])).toEqual(withoutPlace(none[name]));
    }
  });

  test("it survives text``, in a file too", () => {
    const { files, spec } = planOf((stack) => {
      const cache = stack.add(redis());
      stack.service("app", (s) =>
        s.image("app").file("/app.conf", text`cost=$5 host=${cache.host} password=${cache.password}`),
      );
    }).services.app;
    expect(files).toEqual({
      "/app.conf": { template: "cost=$$5 host=redis password=${HOMEPORT_SECRET_REDIS_PASSWORD:?}" },
    });
    expect(spec.networks).toEqual({ redis: null });
  });

  test("a route returns its URL", () => {
    let urls;
    planOf((stack) => (urls = homelab(stack)));
    expect(urls).toEqual(["https://miniflux.lab.example.org"]);
  });
});

describe("the plan", () => {
  test("is plain data, the same whatever order things were declared in", () => {
    const strip = (plan) => JSON.stringify(plan, (key, value) => (key === "place" ? undefined : value));
    const [one, other] = [
      ["a", "b"],
      ["b", "a"],
    ].map((consumers) => planOf((stack) => homelab(stack, consumers)));
    expect(strip(one)).toBe(strip(other));
    expect(JSON.parse(JSON.stringify(one))).toEqual(one);
  });

  test("gives services, and not jobs, a restart policy, and both log rotation, unless told otherwise", () => {
    const define = (stack) => {
      stack.service("plain", { image: "a" });
      stack.service("own", (s) => s.image("a").restart("always").without("logging"));
      stack.job("job", { image: "a" });
    };
    const { plain, own, job } = planOf(define).services;
    expect(plain.spec).toMatchObject({ restart: "unless-stopped", logging: { options: { "max-size": "10m" } } });
    expect(own.spec).toEqual({ image: "a", restart: "always" });
    expect(Object.keys(job.spec)).toEqual(["image", "logging"]);
    expect(planOf(define, {}, { defaults: {} }).services.plain.spec).toEqual({ image: "a" });
  });

  test("lets a patch change what a contributor made, from above it or below", () => {
    const plan = planOf((stack) => {
      stack.patch("redis", (s) => s.memLimit("1g").healthcheck({ interval: "1m" }));
      stack.add(redis());
      stack.patchVolume("redis-data", { name: "old-redis" });
      stack.patchNetwork("redis", { internal: true });
    });
    expect(plan.services.redis.spec).toMatchObject({ mem_limit: "1g", healthcheck: { interval: "1m", timeout: "5s" } });
    expect([plan.volumes["redis-data"].spec, plan.networks.redis]).toEqual([{ name: "old-redis" }, { internal: true }]);
  });

  test("keeps two instances apart, and a renamed one on its old volume and secrets", () => {
    const plan = planOf((stack) => {
      stack.add(redis({ name: "queue" }));
      stack.add(redis({ name: "cache", renamedFrom: "redis" }));
    });
    expect([plan.services, plan.volumes, plan.secrets].map(Object.keys)).toEqual([
      ["cache", "queue"],
      ["queue-data", "redis-data"],
      ["queue-password", "redis-password"],
    ]);
  });

  test("a contributor inside a renamed one keeps its data too", () => {
    const wiki = defineContributor("wiki", (c) => c.add(redis()));
    const storage = (options) => {
      const { volumes, secrets } = planOf((stack) => stack.add(wiki(options)));
      return [volumes, secrets].map(Object.keys);
    };
    expect(storage({ name: "notes" })).toEqual([["notes-redis-data"], ["notes-redis-password"]]);
    expect(storage({ name: "docs", renamedFrom: "notes" })).toEqual(storage({ name: "notes" }));
    expect(storage({ name: "docs", renamedFrom: "wiki" })).toEqual(storage({}));
  });

  test("rendered elsewhere, still means the same relative paths", () => {
    const plan = planOf(
      (stack) => stack.service("app", { image: "a", volumes: ["./media:/media", "/srv:/srv"], env_file: "app.env" }),
      { folder: "/project", keepVariables: true },
    );
    const { text: yaml } = renderPlan(plan).get("compose.yaml");
    for (const path of ["source: /project/media", "source: /srv", "/project/app.env"]) expect(yaml).toContain(path);
  });
});

test.each([
  ["redis:8.1", "mirror/redis"],
  ["redis", "mirror/redis"],
  ["redis-stack:7", "redis-stack:7"],
  ["postgres:17.12-trixie", "mirror/17"],
  ["postgres:170", "mirror/any"],
  ["other/redis:8", "other/redis:8"],
])("HOMEPORT_IMAGES turns %s into %s", (image, expected) => {
  expect(
    overrideImage(image, parseImageOverrides("redis=mirror/redis, postgres=mirror/any,postgres:17=mirror/17")),
  ).toBe(expected);
});
