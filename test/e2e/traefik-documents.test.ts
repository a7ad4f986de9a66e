import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { connect as connectTls } from "node:tls";
import { afterAll, beforeAll, expect, inject, test, vi } from "vitest";
import { traefikDynamicModel } from "../../generated/documents/traefik-dynamic.ts";
import {
  renderTraefik,
  rule,
  traefikDynamic,
  traefikLabels,
  traefikStatic,
} from "../../src/documents/traefik/index.ts";
import { BUSYBOX, freePort } from "../support/deployment.ts";
import { program } from "../support/programs.ts";
import { succeed } from "../support/run.ts";
import { scratchFolder } from "../support/scratch.ts";

const hash = (algorithm, text, encoding) => createHash(algorithm).update(text).digest(encoding);
const port = { web: await freePort(), tcp: await freePort(), udp: await freePort(), traefik: await freePort() };
const echo = createServer(({ url, headers }, response) =>
  Object.assign(response, { statusCode: url === "/broken" ? 500 : 200 }).end(JSON.stringify({ url, headers })),
);
const udpEcho = createSocket("udp4", (message, from) => udpEcho.send(message, from.port, from.address));
await Promise.all([once(echo.listen(0, "127.0.0.1"), "listening"), once(udpEcho.bind(0, "127.0.0.1"), "listening")]);
const backend = `127.0.0.1:${echo.address().port}`;

/** Each middleware, a request through it, and what then shows in the answer. */
const MIDDLEWARES = {
  addPrefix: [{ prefix: "/added" }, { path: "/a" }, { url: "/added/a" }],
  basicAuth: [
    { users: [`me:{SHA}${hash("sha1", "pw", "base64")}`], headerField: "X-User" },
    { auth: "me:pw" },
    { headers: { "x-user": "me" } },
  ],
  buffering: [{ maxRequestBodyBytes: 2 }, { method: "POST", body: "too long" }, { status: 413 }],
  chain: [{ middlewares: ["addPrefix", "stripPrefixRegex"] }, { path: "/a" }, { url: "/a" }],
  circuitBreaker: [{ expression: "NetworkErrorRatio() > 0.5", checkPeriod: "1s" }, {}, { status: 200 }],
  compress: [
    { minResponseBodyBytes: 1 },
    { headers: { "accept-encoding": "gzip" } },
    { reply: { "content-encoding": "gzip" } },
  ],
  contentType: [{}, {}, { reply: { "content-type": "text/plain; charset=utf-8" } }],
  digestAuth: [{ users: [`me:traefik:${hash("md5", "me:traefik:pw", "hex")}`] }, {}, { status: 401 }],
  encodedCharacters: [{ allowEncodedHash: true }, { path: "/a%2Fb" }, { status: 400 }],
  errors: [
    { status: ["500-599"], service: "echo", query: "/sorry/{status}" },
    { path: "/broken" },
    { url: "/sorry/500" },
  ],
  forwardAuth: [{ address: `http://${backend}/broken`, trustForwardHeader: false }, {}, { status: 500 }],
  grpcWeb: [{ allowOrigins: ["*"] }, {}, { status: 200 }],
  headers: [
    { customRequestHeaders: { "X-Text": "{{ no }}: $1" }, frameDeny: true },
    {},
    { headers: { "x-text": "{{ no }}: $1" } },
  ],
  inFlightReq: [{ amount: 1 }, {}, { status: 200 }],
  ipAllowList: [{ sourceRange: ["10.0.0.0/8", "192.168.0.0/16"] }, {}, { status: 403 }],
  ipWhiteList: [{ sourceRange: ["10.0.0.0/8"] }, {}, { status: 403 }],
  passTLSClientCert: [{ info: { subject: { commonName: true } } }, {}, { status: 200 }],
  rateLimit: [{ average: 100, period: "1s" }, {}, { status: 200 }],
  redirectRegex: [
    { regex: "/old/(.*)", replacement: "/new/$1" },
    { path: "/old/a" },
    { reply: { location: expect.stringContaining("/new/a") } },
  ],
  redirectScheme: [{ scheme: "https", permanent: true }, {}, { status: 301 }],
  replacePath: [{ path: "/replaced" }, {}, { url: "/replaced" }],
  replacePathRegex: [{ regex: "^/(a)", replacement: "/$1$1" }, { path: "/a" }, { url: "/aa" }],
  retry: [{ attempts: 2, initialInterval: "100ms" }, {}, { status: 200 }],
  stripPrefix: [{ prefixes: ["/a"] }, { path: "/a/b" }, { url: "/b" }],
  stripPrefixRegex: [{ regex: ["/add[a-z]+"] }, { path: "/added/b" }, { url: "/b" }],
};

/** Each rule, a request that it matches, and one that it does not. */
const RULES = {
  path: [rule.path("/a`b", "/c"), { path: "/a%60b" }, { path: "/a" }],
  grouped: [rule.pathPrefix("/a").or(rule.method("PUT")).not(), { path: "/b" }, { path: "/b", method: "PUT" }],
  header: [
    rule.header("X-A", "1").and(rule.headerRegexp("X-B", "^\\d$")),
    { headers: { "x-a": 1, "x-b": 2 } },
    { headers: { "x-a": 1 } },
  ],
  query: [rule.query("q", "1").and(rule.clientIp("127.0.0.0/8")), { path: "/?q=1" }, { path: "/?q=2" }],
};
const PATTERNS = rule.hostRegexp("^pat+erns$").and(rule.pathRegexp("^/\\d+$"), rule.queryRegexp("q", "^a"));
const RULE_CASES = Object.entries(RULES).flatMap(([name, one]) =>
  ["v2", "v3"].map((syntax) => [`${name}-${syntax}`, syntax, ...one]),
);

const withMiddlewares = Object.entries(MIDDLEWARES).reduce(
  (all, [name, [settings]]) =>
    all.middleware(name, { [name]: settings }).router(name, {
      rule: rule.host(name.toLowerCase()),
      entryPoints: ["web"],
      middlewares: [name],
      service: "echo",
    }),
  traefikDynamic(),
);
/** All that a file and labels can both say. */
const shared = withMiddlewares
  .service("echo", { loadBalancer: { servers: [{ url: `http://${backend}` }], sticky: { cookie: {} } } })
  .tcpMiddleware("allowed", { ipAllowList: { sourceRange: ["127.0.0.1/32"] } })
  .tcpMiddleware("formerly-allowed", { ipWhiteList: { sourceRange: ["127.0.0.1/32"] } })
  .tcpMiddleware("limited", { inFlightConn: { amount: 10 } })
  .tcpService("raw", { loadBalancer: { servers: [{ address: backend }] } })
  .udpService("datagrams", { loadBalancer: { servers: [{ address: `127.0.0.1:${udpEcho.address().port}` }] } });
const inFile = RULE_CASES.reduce(
  (all, [host, ruleSyntax, matcher]) =>
    all.router(host, { rule: rule.host(host).and(matcher), ruleSyntax, service: "split" }),
  shared,
)
  .router("patterns", { rule: PATTERNS, service: "split" })
  .service("split", { weighted: { services: [{ name: "mirrored", weight: 2 }] } })
  .service("mirrored", { mirroring: { service: "echo", mirrors: [{ name: "echo", percent: 10 }] } })
  .tls({ options: { modern: { minVersion: "VersionTLS13" } } })
  .tcpRouter("plain", {
    rule: rule.hostSni("*"),
    entryPoints: ["tcp"],
    middlewares: ["allowed", "formerly-allowed", "limited"],
    service: "raw",
  })
  .tcpRouter("secure", {
    rule: rule.hostSniRegexp("^db\\."),
    entryPoints: ["tcp"],
    tls: { options: "modern" },
    service: "raw",
  })
  .udpRouter("datagrams", { entryPoints: ["udp"], service: "datagrams" });
const inLabels = shared.router("secure", {
  rule: rule.host("secure"),
  service: "echo",
  tls: { domains: [{ main: "a", sans: ["b", "c"] }] },
});

function ask(host, { body, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const onResponse = async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, reply: response.headers, ...(text.startsWith("{") && JSON.parse(text)) });
    };
    request({ host: "127.0.0.1", port: port.web, ...options, headers: { host, ...options.headers } }, onResponse)
      .on("error", reject)
      .end(body);
  });
}

const loaded = async () => (await fetch(`http://127.0.0.1:${port.traefik}/api/rawdata`)).json();
const docker = (...args) => succeed(["docker", ...args], { env: inject("lab").env });
let traefik;

beforeAll(async () => {
  const folder = scratchFolder();
  const settings = Object.entries(port)
    .reduce(
      (all, [name, number]) => all.entryPoint(name, { address: `127.0.0.1:${number}${name === "udp" ? "/udp" : ""}` }),
      traefikStatic(),
    )
    .with({ api: { insecure: true }, global: { checkNewVersion: false, sendAnonymousUsage: false } })
    .with({ providers: { docker: { endpoint: inject("lab").env.DOCKER_HOST, exposedByDefault: false } } });
  const routes = renderTraefik(inFile.build({ version: "3.7", static: settings.build().unwrap() }).unwrap());
  const filename = join(scratchFolder({ "routes.yml": routes }), "routes.yml");
  const file = join(
    scratchFolder({
      "traefik.yml": renderTraefik(
        settings
          .with({ providers: { file: { filename } } })
          .build()
          .unwrap(),
      ),
    }),
    "traefik.yml",
  );

  const labels = Object.entries(inLabels.build().andThen(traefikLabels).unwrap()).map(
    (pair) => `--label=${pair.join("=")}`,
  );
  await docker("run", "--detach", "--init", "--name=labelled", "--network=host", ...labels, BUSYBOX, "sleep", "1d");
  traefik = spawn(program("traefik"), [`--configFile=${file}`], {
    cwd: folder,
    env: inject("lab").env,
    stdio: "ignore",
  });
  await vi.waitFor(
    async () =>
      expect(Object.keys((await loaded()).routers)).toEqual(expect.arrayContaining(["secure@docker", "patterns@file"])),
    30_000,
  );
});

afterAll(async () => {
  traefik?.kill();
  echo.close();
  udpEcho.close();
  await docker("rm", "--force", "labelled");
});

test("every middleware in the catalog is tried here, but for plugins", () => {
  const known = Object.keys(
    traefikDynamicModel.schema.properties.http.properties.middlewares.additionalProperties.properties,
  );
  expect(known.filter((name) => !(name in MIDDLEWARES))).toEqual(["plugin"]);
});

test("Traefik reports no error in anything that it loaded", async () => {
  const entries = Object.values(await loaded()).flatMap(Object.entries);
  expect(entries.length).toBeGreaterThan(100);
  expect(entries.filter(([, { status, error }]) => status !== "enabled" || error)).toEqual([]);
});

test("labels mean to Traefik what the file does", async () => {
  const { middlewares, tcpMiddlewares, routers, services, udpServices } = await loaded();
  for (const [name, [settings]] of Object.entries(MIDDLEWARES).filter(
    ([name]) => name !== "chain" && name !== "errors",
  )) {
    expect(middlewares[`${name}@docker`][name], name).toMatchObject(settings);
  }
  expect(tcpMiddlewares["limited@docker"].inFlightConn).toEqual({ amount: 10 });
  expect(routers["secure@docker"].tls.domains).toEqual([{ main: "a", sans: ["b", "c"] }]);
  expect(services["echo@docker"].loadBalancer).toMatchObject({
    servers: [{ url: `http://${backend}` }],
    sticky: { cookie: {} },
  });
  expect(udpServices["datagrams@docker"].loadBalancer).toEqual(udpServices["datagrams@file"].loadBalancer);
});

test.each(Object.entries(MIDDLEWARES))("%s acts on a request", async (name, [, options, expected]) => {
  expect(await ask(name.toLowerCase(), options)).toMatchObject(expected);
});

test.each([...RULE_CASES, ["patterns", "v3", PATTERNS, { path: "/12?q=ab" }, { path: "/12?q=b" }]])(
  "the rule %s routes what it should",
  async (host, _syntax, _rule, matching, other) => {
    expect([(await ask(host, matching)).status, (await ask(host, other)).status]).toEqual([200, 404]);
  },
);

test("TCP is routed as it is, and by its TLS name with the options asked for", async () => {
  const over = async (socket) => {
    socket.write("GET /raw HTTP/1.0\r\n\r\n");
    return Buffer.concat(await socket.toArray()).toString();
  };
  const secure = (maxVersion) =>
    connectTls({ host: "127.0.0.1", port: port.tcp, servername: "db.lan", rejectUnauthorized: false, maxVersion });
  expect(await over(connect(port.tcp, "127.0.0.1"))).toContain('"url":"/raw","headers":{}');
  expect(await over(secure("TLSv1.3"))).toContain('"url":"/raw","headers":{}');
  await expect(over(secure("TLSv1.2"))).rejects.toThrow(/protocol version/);
});

test("UDP is routed", async () => {
  const client = createSocket("udp4");
  client.send("hello", port.udp, "127.0.0.1");
  const [message] = await once(client, "message");
  client.close();
  expect(String(message)).toBe("hello");
});
