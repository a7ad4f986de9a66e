import { text } from "homeport";
import {
  existingTraefik,
  login,
  mariadb,
  postgres,
  redis,
  sharedMariadb,
  sharedPostgres,
  sharedTraefik,
  traefik,
} from "homeport/contributors";
import { describe, expect, test } from "vitest";
import { drawingOf } from "../../src/cli/graph/drawing.ts";
import { serviceUnit } from "../../src/engine/units.ts";
import { withHashes } from "../../src/secrets/resolve.ts";
import { mistakesOf, planOf, SHARED } from "../support/plans.ts";

const app = (stack, settings) => stack.service("app", { image: "app", ...settings });
const own = (stack) => stack.add(traefik({ domain: "lab.test" }));
const shared = (stack) => stack.add(sharedTraefik({ stack: "edge" }));
const existing = (stack, more) =>
  stack.add(existingTraefik({ network: "proxy", entryPoint: "https", domain: "lab.test", ...more }));
const routed = (proxy, route) => (stack) => [
  proxy(stack),
  stack.route({ host: "a", to: app(stack).port(80), ...route }),
];
const streamed = (proxy, route) => (stack) => [proxy(stack), stack.route({ to: app(stack).port(22), ...route })];

test.each([
  [routed(own, { to: "http://127.0.0.1:8123" }), /the proxy itself \| .* to: \{ hostPort: 8123 \}/],
  ...[own, shared, existing].map((proxy) => [
    (s) => {
      const to = app(s, { labels: ["traefik.http.routers.Old.rule=Host(`b`) || Host(`A.lab.test`)"] }).port(80);
      s.route({ via: proxy(s), host: "a.lab.test", to, login: s.add(login({ users: ["ada"] })) });
    },
    /the router old, which would serve it without the login/,
  ]),
  [routed(own, { to: "https://LOCALHOST" }), /hostPort: 443/],
  [streamed(own, { tcp: 22, to: "[::1]:22" }), /the proxy itself/],
  [routed(own, { to: "nas:5001" }), /cannot lead to "nas:5001" \| Give a URL with no path/],
  [routed(own, { to: "http://nas/files" }), /with no path/],
  [routed(own, { to: "http://me:hunter2@nas" }), /cannot lead to "a URL with a password"/],
  [routed(own, { to: { hostport: 80 } }), /to.hostPort of route\(\) is required/],
  [routed(own, { selfSigned: true }), /selfSigned is for a route to a URL/],
  [routed(own, { login: {} }), /login of route\(\) must be the result of stack.add\(login/],
  [streamed(own, { tcp: 22, to: "nas" }), /Give an address and a port/],
  [streamed(own, { tcp: 22, host: "git" }), /a route with tcp cannot have host/],
  [streamed(own, { tcp: 443 }), /the port 443 is Traefik's own/],
  [streamed(shared, { udp: 2222 }), /edge does not listen on 2222\/udp \| Give it ports: \{ udp: \[2222\] \}/],
  [streamed(existing, { tcp: 22 }), /no entry point is known for 22\/tcp/],
  [routed(existing, { to: "http://nas" }), /a label can route only to its own container/],
  [(s) => s.add(sharedTraefik({ stack: "egde" })), /the stack "egde" is not in this project/],
  [(s) => s.add(sharedTraefik({ stack: "test" })), /is this very stack/],
  [(s) => s.add(sharedPostgres({ stack: "edge", service: "db" })), /"edge" shares no db \| It shares postgres/],
  [(s) => s.add(login({ users: [] })), /either some users or forwardTo/],
  [(s) => s.add(login({ users: ["a:b"] })), /cannot be the name of a user/],
  [(s) => s.add(login({ users: ["Ada", "ada"] })), /would have the same password/],
  [(s) => s.add(login({ forwardTo: "auth:9091" })), /a service's port or a URL/],
  [(s) => s.add(mariadb({ image: "mariadb:latest" })), /does not tell MariaDB's version/],
  [(s) => s.add(mariadb({ image: "mariadb:11.4", version: "11.8" })), /is MariaDB 11.4/],
  [(s) => s.add(mariadb({ version: "9.9" })), /must be one of 10.11, 11.4, 11.8/],
  [(s) => s.add(sharedMariadb({ stack: "edge" })).database("root"), /keeps that name for itself/],
  [(s) => s.add(redis({ folder: "data" })), /cannot be a folder for data/],
  [
    (s) => [s.add(postgres()), s.patch("postgres", { volumes: ["./db:/var/lib/postgresql/data"] })],
    /no longer mounts the volume postgresql-data.*postgres\(\{ folder/,
  ],
])("%#: a mistake is told", (define, message) => {
  expect(mistakesOf(define, SHARED)[0]).toMatch(message);
});

test("sharing is refused on Swarm", () => {
  expect(mistakesOf(routed(shared), { ...SHARED, swarm: true })).toEqual([
    expect.stringContaining("cannot share a service on Swarm"),
  ]);
});

test("a proxy of the user's own is given no route that it does not know how to serve", () => {
  const proxy = (stack) =>
    stack.proxy(stack.service("mine", { image: "mine" }), { domain: "lab.test", origin: String, serve() {} });
  expect(mistakesOf(routed(proxy, { to: "http://nas" }))).toEqual(["mine serves only HTTP routes to services"]);
});

test("a stack's own TCP and UDP routes open their ports, and their service is stopped before it is replaced", () => {
  const { services } = planOf((stack) => {
    streamed(own, { tcp: 2222 })(stack);
    stack.route({ udp: 53, to: { hostPort: 5353 } });
  });
  expect(services.traefik.spec.ports.map(({ published, protocol = "tcp" }) => `${published}/${protocol}`)).toEqual([
    "80/tcp",
    "443/tcp",
    "2222/tcp",
    "53/udp",
  ]);
  expect([services.traefik.spec.extra_hosts, services.app.startFirst]).toEqual([
    ["host.docker.internal=host-gateway"],
    undefined,
  ]);
});

test("the graph has the routes that leave the stack, and the other stack's proxy", () => {
  const { shapes } = drawingOf(
    planOf((stack) => [routed(shared)(stack), stack.route({ host: "nas", to: "https://nas:5001" })], SHARED),
  );
  expect(shapes.flatMap(({ kind, label }) => (kind === "outside" ? label : []))).toEqual([
    "https://nas:5001",
    "edge/traefik",
  ]);
});

test("a host that the shared proxy's certificate lacks is a warning", () => {
  expect(planOf(routed(shared, { host: "a.b.lab.test" }), SHARED).warnings[0].message).toContain(
    "browsers will warn of a.b.lab.test",
  );
});

describe("behind an existing Traefik", () => {
  test("routes are labels, with the login's hash and before any other router of that host", () => {
    const { spec } = planOf((stack) => {
      existing(stack, { certResolver: "le", tcp: { 2222: "ssh" } });
      const service = app(stack);
      stack.route({ host: "a", to: service.port(80), login: stack.add(login({ users: ["ada"] })) });
      stack.route({ tcp: 2222, to: service.port(22) });
    }).services.app;
    const name = "test--existing-traefik--a_lab_test";
    expect(spec.labels).toMatchObject({
      "traefik.docker.network": "proxy",
      [`traefik.http.routers.${name}.tls.certResolver`]: "le",
      [`traefik.http.routers.${name}.priority`]: "100018",
      [`traefik.http.middlewares.${name}-1.basicAuth.users`]: "ada:${HOMEPORT_SECRET_LOGIN_ADA_BCRYPT:?}",
      "traefik.tcp.services.test--existing-traefik--tcp-2222.loadBalancer.server.port": "22",
    });
  });

  test("a service that is on its network already joins it only once", () => {
    const { services } = planOf((stack) => {
      stack.network("web", { external: true, name: "proxy" });
      existing(stack);
      stack.route({ host: "a", to: app(stack, { networks: { web: { aliases: ["old"] } } }).port(80) });
    });
    expect(services.app.spec.networks).toEqual({ web: { aliases: ["old", "app.test.internal"] } });
  });
});

describe("an imported stack", () => {
  const define = (stack) => {
    own(stack);
    stack.service("db", { image: "db" });
    stack.route({ host: "a", to: app(stack, { depends_on: ["db"] }).port(80) });
  };

  test("keeps a routed service on the default network, or is warned", () => {
    const kept = planOf(define, {}, { keepDefaultNetwork: true });
    expect([Object.keys(kept.services.app.spec.networks), kept.warnings]).toEqual([["default", "traefik"], []]);
    expect(planOf(define).warnings[0].message).toBe("app depends on db, and no longer shares a network with it");
  });

  test("gives contributors a restart policy and log rotation, and its own services none", () => {
    const { services } = planOf(define, {}, { defaults: {} });
    expect(services.traefik.spec).toMatchObject({ restart: "unless-stopped", logging: { driver: "json-file" } });
    expect(services.db.spec).toEqual({ image: "db" });
  });

  test("can give a contributor the folder that it had, which no other container may then write to", () => {
    const plan = planOf((stack) => stack.add(postgres({ folder: "./db" })), { folder: "/srv/wiki" });
    expect(serviceUnit(plan, "postgres", {}).exclusive).toEqual([
      expect.stringMatching(/^test_postgresql-data-/),
      "/srv/wiki/db",
    ]);
  });
});

test("a password in basicAuth is hashed, the same at every run, and a hash is left as it is", async () => {
  const plan = planOf((stack) =>
    routed(own, { middlewares: [{ basicAuth: { users: [text`${"ada"}:${stack.requiredSecret("ada")}`] } }] })(stack),
  );
  const hashOf = async (ada) => (await withHashes(plan, { ada }))["ada-bcrypt"];
  const hash = await hashOf("correct horse");
  expect(hash).toMatch(/^\$2y\$08\$.{53}$/);
  expect([await hashOf("correct horse"), await hashOf(hash), await hashOf("$apr1$salt$sum")]).toEqual([
    hash,
    hash,
    "$apr1$salt$sum",
  ]);
});
