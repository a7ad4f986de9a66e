import { defineContributor } from "homeport";
import { minio, postgres, redis, traefik } from "homeport/contributors";
import { expect, test } from "vitest";
import { mistakesOf } from "../support/plans.ts";

const image = "app";
const proxied = (stack) => {
  stack.add(traefik({ domain: "lab.test" }));
  return stack.service("app", { image }).port(80);
};

test.each([
  [
    "an unknown service",
    (s) => [s.add(redis()), s.service("app", { image, depends_on: ["reddis"] })],
    'services.app.depends_on names the service "reddis", which does not exist | Did you mean "redis"?',
  ],
  [
    "an unknown patch",
    (s) => [s.add(redis()), s.patch("redsi", {})],
    'there is no service or job named "redsi" | Did you mean "redis"?',
  ],
  [
    "a service twice",
    (s) => [s.service("a", { image }), s.job("a", { image })],
    'there is already a service or job named "a", from HERE | Give one of them another name.',
  ],
  [
    "a contributor twice",
    (s) => [s.add(postgres()), s.add(postgres())],
    'there is already a contributor named "postgres", from HERE (postgres) | Give one a name of its own: postgres({ name: "…" }).',
  ],
  ["a bad name", (s) => s.service("my app", { image }), '"my app" cannot be the name of a service or job'],
  ["no image", (s) => s.service("a", {}), "services.a has no image"],
  [
    "a builder that is not returned",
    (s) => s.service("a", (b) => void b.image(image)),
    'the definition of "a" returns no settings',
  ],
  ["a contributor that is not called", (s) => s.add(redis), "add(redis()), not add(redis)"],
  ["an async stack", async () => {}, "a stack's function cannot be async"],
  [
    "a cycle",
    (s) => ["a:b", "b:c", "c:a"].map((edge) => s.service(edge[0], { image, depends_on: [edge[2]] })),
    "a → b → c → a",
  ],
  [
    "a host port twice",
    (s) => [s.service("a", { image, ports: ["80:80"] }), s.service("b", { image, ports: ["127.0.0.1:80:81"] })],
    '"b" claims host port 80/tcp, which "a" already has at HERE',
  ],
  [
    "a route twice",
    (s) => [
      s.route({ host: "a", to: proxied(s) }),
      s.route({ host: "A.lab.test", path: "/", to: { service: "app", number: 81 } }),
    ],
    "claims the route https://a.lab.test",
  ],
  [
    "a route with no proxy",
    (s) => s.route({ host: "a", to: s.service("a", { image }).port(80) }),
    "has no proxy to go through | Add traefik()",
  ],
  ["a route to a URL", (s) => s.route({ to: proxied(s), host: "https://a" }), '"https://a" is not a host name'],
  [
    "an unknown middleware",
    (s) => s.route({ to: proxied(s), host: "a", middlewares: ["auth"] }),
    'names "auth", which is not in http.middlewares',
  ],
  [
    "two servers on a volume",
    (s) => [s.add(redis()), s.service("b", { image, volumes: ["redis-data:/d"] })],
    '"b" claims the volume test_redis-data, which "redis" already has',
  ],
  [
    "a secret in a command",
    (s) => s.service("a", { image, command: ["run", s.secret("x")] }),
    "services.a.command[1] cannot hold a secret",
  ],
  [
    "a handle in a plain string",
    (s) => s.service("a", { image, environment: { A: `${s.add(redis()).host}:1` } }),
    "services.a.environment.A has a handle or secret inside a plain string",
  ],
  ["a secret named like Docker's variables", (s) => s.requiredSecret("docker-host"), "would be read from DOCKER_HOST"],
  [
    "a handle with host networking",
    (s) => s.service("a", { image, network_mode: "host", environment: { A: s.add(redis()).url } }),
    "has network_mode, so it cannot join other networks",
  ],
  ["a job that restarts", (s) => s.job("a", { image, restart: "always" }), 'the job "a" cannot have a restart policy'],
  [
    "a file outside the container",
    (s) => s.service("a", (b) => b.image(image).file("/a/../../b", "")),
    "needs a plain absolute path",
  ],
  [
    "a mode in decimal",
    (s) => s.service("a", (b) => b.image(image).file("/a", "", { mode: 644 })),
    "Write it in octal",
  ],
  [
    "a file inside a file",
    (s) => s.service("a", (b) => b.image(image).file("/a", "").file("/a/b", "")),
    '"a" has a file at /a, and another',
  ],
  [
    "a bad deadline",
    (s) => s.service("a", (b) => b.image(image).deadline(30)),
    'must be a duration such as "5m", not 30',
  ],
  [
    "a misspelt option",
    (s) => s.add(postgres({ verison: 16 })),
    'the option verison is not known | Did you mean "version"?',
  ],
  [
    "an unknown version",
    (s) => s.add(postgres({ version: 12 })),
    "the option version must be one of 15, 16, 17, 18, not 12",
  ],
  ["a database named like SQL", (s) => s.add(postgres()).database('a"; drop'), "cannot be the name of a database"],
  ["a bad bucket", (s) => s.add(minio({ buckets: ["My_Files"] })), '"My_Files" cannot be the name of a bucket'],
  [
    "a setting that this Traefik lacks",
    (s) => s.add(traefik({ domain: "a", version: "2.11.0", static: { core: {} } })),
    "core needs version 3.0.0 or later",
  ],
  [
    "a key in the stack file",
    (s) => s.add(traefik({ domain: "a", tls: { certificates: [{ certificate: "", key: "KEY" }] } })),
    "a private key cannot be a plain string",
  ],
  [
    "a contributor that throws",
    (s) => s.add(defineContributor("broken", () => JSON.parse(""))()),
    "Unexpected end of JSON input",
  ],
])("%s is one mistake", (_, define, expected) => {
  expect(mistakesOf(define)).toEqual([expect.stringContaining(expected)]);
});

test.each([
  [
    "one port on two addresses, or by two protocols",
    (s) => [
      s.service("a", { image, ports: ["127.0.0.1:53:53", "53:53/udp"] }),
      s.service("b", { image, ports: ["127.0.0.2:53:53"] }),
    ],
  ],
  [
    "a reader and a job on a server's volume",
    (s) => [
      s.add(redis()),
      s.service("a", { image, volumes: ["redis-data:/d:ro"] }),
      s.job("b", { image, volumes: ["redis-data:/d"] }),
    ],
  ],
  ["a secret that is asked for twice", (s) => [s.secret("a"), s.secret("a")]],
  [
    "a service named like a property of every object",
    (s) => s.service("app", { image, depends_on: [s.service("constructor", { image }).name] }),
  ],
])("%s is no mistake", (_, define) => {
  expect(mistakesOf(define)).toEqual([]);
});

test("the Compose version is the installed one, else the declared one, else the newest", () => {
  const define = (stack) => stack.service("a", { image, gpus: "all" });
  expect(mistakesOf(define)).toEqual([]);
  expect(mistakesOf(define, {}, { compose: "2.26" })).toEqual([
    expect.stringContaining("needs version 2.30.0 or later"),
  ]);
  expect(mistakesOf(define, { composeVersion: "5.6.1" }, { compose: "2.26" })).toEqual([]);
});
