import { minio, postgres, redis, traefik } from "homeport/contributors";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { planOf } from "../support/plans.ts";

describe.each([
  ["postgres", postgres, {}],
  ["redis", redis, {}],
  ["minio", minio, { buckets: ["files"] }],
  ["traefik", traefik, { domain: "lab.test" }],
])("%s", (name, contributor, options) => {
  const servicesWith = (more) => planOf((stack) => stack.add(contributor({ ...options, ...more }))).services;

  test("has a pinned image, a health check, a restart policy and log rotation", () => {
    expect(servicesWith()[name].spec).toMatchObject({
      image: expect.stringMatching(/:(v\d+\.\d+\.\d+|\d+\.\d+(\.\d+)?-trixie|RELEASE\.\d{4}.*)$/),
      healthcheck: { test: expect.arrayContaining(["CMD"]) },
      restart: "unless-stopped",
      logging: { options: { "max-size": "10m", "max-file": "3" } },
    });
  });

  test("uses another image for all its containers when given one", () => {
    expect(new Set(Object.values(servicesWith({ image: "mine:1" })).map(({ spec }) => spec.image))).toEqual(
      new Set(["mine:1"]),
    );
  });

  test("publishes only what it is there for", () => {
    const published = Object.values(servicesWith())
      .flatMap(({ spec }) => spec.ports ?? [])
      .map((port) => port.published);
    expect(published).toEqual(name === "traefik" ? ["80", "443"] : []);
  });

  test("can be in a stack twice", () => {
    const second = name === "traefik" ? { ports: { http: false, https: 8443 } } : {};
    const { services } = planOf((stack) => [
      stack.add(contributor(options)),
      stack.add(contributor({ ...options, ...second, name: "other" })),
    ]);
    expect(Object.keys(services)).toEqual(expect.arrayContaining([name, "other"]));
  });
});

test.each([
  [17, "/var/lib/postgresql/data"],
  [18, "/var/lib/postgresql"],
])("Postgres %i has its volume at %s, and is probed over TCP", (version, target) => {
  const { spec } = planOf((stack) => stack.add(postgres({ version }))).services.postgres;
  expect(spec.volumes).toEqual([{ type: "volume", source: "postgresql-data", target }]);
  expect(spec.healthcheck.test.join(" ")).toContain("pg_isready -h 127.0.0.1");
});

test("an address opens a published port to the network", () => {
  const { ports } = planOf((stack) => stack.add(redis({ publish: "0.0.0.0:6380" }))).services.redis.spec;
  expect(ports).toMatchObject([{ host_ip: "0.0.0.0", published: "6380", target: 6379 }]);
});

test("a Redis setting cannot break out of its line", () => {
  const { files } = planOf((stack) => stack.add(redis({ settings: { logfile: 'a"\nrequirepass x' } }))).services.redis;
  expect(files["/usr/local/etc/redis/redis.conf"].template).toContain('logfile "a\\x22\\x0arequirepass x"\n');
});

test.each([
  [{}, "appendonly.aof"],
  [{ appendonly: undefined, dbfilename: "unread.rdb" }, "appendonly.aof"],
  [{ appendonly: "YES", appendfilename: "log.aof" }, "log.aof"],
  [{ appendonly: false }, "dump.rdb"],
  [{ appendonly: "No", appendfilename: "unread.aof" }, "dump.rdb"],
  [{ appendonly: ["no"], dbfilename: ["my cache.rdb"] }, "my cache.rdb"],
  [{ dir: "/data/redis/" }, "redis/appendonly.aof"],
  [{ dir: "./redis", appendonly: false }, "redis/dump.rdb"],
  [{ dir: "/database" }, "appendonly.aof"],
])("with the settings %j, a Redis snapshot is restored as %s", (settings, file) => {
  expect(planOf((stack) => stack.add(redis({ settings }))).volumes["redis-data"].backup.file).toBe(file);
});

test("an ACME DNS challenge gets its provider's secret", () => {
  const { files, spec } = planOf((stack) => {
    const challenge = {
      dns: "cloudflare",
      environment: { CF_DNS_API_TOKEN_FILE: stack.requiredSecret("dns-token").file },
    };
    stack.add(traefik({ domain: "lab.test", tls: { acme: { email: "a@lab.test", challenge } } }));
  }).services.traefik;
  expect(parse(files["/etc/traefik/traefik.yml"].content).certificatesResolvers.acme.acme.dnsChallenge).toEqual({
    provider: "cloudflare",
  });
  expect(files[spec.environment.CF_DNS_API_TOKEN_FILE]).toEqual({ template: "${DNS_TOKEN:?}" });
});
