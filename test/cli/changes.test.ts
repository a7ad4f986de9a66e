import { traefik } from "homeport/contributors";
import { describe, expect, test } from "vitest";
import { formatChanges } from "../../src/cli/display/changes.ts";
import { fileSetUnit } from "../../src/engine/units.ts";
import { changeOf } from "../../src/pulumi/driver/changes.ts";
import { SETUP_FILE } from "../../src/stack/plan/backups.ts";
import { planOf } from "../support/plans.ts";

const SECRET = { "4dabf18193072939515e22adb298388d": "1b47061264138c4ac30d75fd1eb44270", ciphertext: "[secret]" };
const update = (type, before, after, more) =>
  changeOf({
    op: "update",
    type: `pulumi-nodejs:dynamic/homeport:${type}`,
    urn: "urn::a",
    old: { inputs: before },
    new: { inputs: after },
    ...more,
  });
const linesOf = (change) =>
  formatChanges([change])
    .split("\n")
    .slice(1, -2)
    .map((line) => line.trim());

test("the count names the stack, and no change is still one fixed line", () => {
  const change = update("Service", { image: "a" }, { image: "b" });
  expect(formatChanges([change], undefined, "home")).toMatch(/\n1 change in home: 1 to update\.$/);
  expect(formatChanges([], undefined, "home")).toBe("No changes.");
});

test("what the engine has already is counted as adopted, and not as created", () => {
  const created = { action: "create", kind: "service", name: "new", properties: [] };
  const adopted = { ...created, name: "old", adoption: { effect: "adopted" } };
  expect(formatChanges([created, adopted])).toMatch(/\n2 changes: 1 to adopt, 1 to create\.$/);
});

test("what only homeport needs to know is left out, and a null is shown as one", () => {
  const moved = update(
    "Service",
    { image: "a" },
    { image: "a", exclusiveVolumes: ["v"], networks: { lan: "$(null)" } },
  );
  expect(linesOf(moved)).toEqual(["+ networks.lan: null"]);
  expect(linesOf(update("Service", {}, { exclusiveVolumes: ["v"] }))).toEqual(['+ exclusiveVolumes: ["v"]']);
  expect(formatChanges([update("Network", {}, { isSmall: true })])).toMatch(/^~ network a \(it stays as it is\)\n\n/);
});

test.each([
  ["Link", { project: "shop", stack: "edge", service: "postgres" }, "~ uses edge's postgres"],
  ["Link", { project: "edge", stack: "edge", service: "postgres" }, "~ shares its postgres"],
  ["Files", { files: { [SETUP_FILE]: "{}" } }, "~ backup settings"],
  ["Files", { files: { "/etc/app.conf": "" } }, "~ files a"],
])("a %s with %j is called %j", (type, inputs, heading) => {
  expect(formatChanges([update(type, inputs, inputs)]).split("\n")[0]).toBe(heading);
});

test("the proxy's command for moving a route is told as what it means", () => {
  const seamless = { startFirst: { traefik: ["sh", "-c", "true"] } };
  expect(linesOf(update("Service", {}, seamless))).toEqual(["~ now replaced with no downtime"]);
  expect(linesOf(update("Service", seamless, {}))).toEqual(["~ no longer replaced with no downtime"]);
});

describe("a changed secret", () => {
  const inputs = { secretValues: { A: SECRET, B: SECRET, GONE: SECRET }, fingerprints: { "./a.conf": SECRET } };
  const diffs = ["secretValues", "fingerprints"];

  test("is named, also beside one that comes or goes", () => {
    const paths = ["secretValues.B", "secretValues.GONE", "secretValues.NEW", 'fingerprints["./a.conf"]'];
    const detailedDiff = Object.fromEntries(paths.map((path) => [path, { inputDiff: true }]));
    const after = { ...inputs, secretValues: { A: SECRET, B: SECRET, NEW: SECRET } };
    expect(linesOf(update("Service", inputs, after, { diffs, detailedDiff }))).toEqual([
      "- secretValues.GONE: [secret]",
      "+ secretValues.NEW: [secret]",
      "~ secretValues.B: [secret] => [secret]",
      "~ ./a.conf has changed",
    ]);
  });

  test("still shows where Pulumi gives no name", () => {
    expect(linesOf(update("Service", inputs, inputs, { diffs: ["secretValues"], detailedDiff: null }))).toEqual([
      "~ secretValues: [secret] => [secret]",
    ]);
  });
});

describe("a change to the routes", () => {
  const inputsOf = ({ routes = [{}], dynamic }) => {
    const plan = planOf((stack) => {
      stack.add(traefik({ domain: "lab.test", dynamic }));
      const app = stack.service("app", { image: "app" });
      for (const route of routes) {
        const { port = 80, ...more } = typeof route === "function" ? route(stack) : route;
        stack.route({ host: "a", to: app.port(port), ...more });
      }
    });
    const { files, check } = fileSetUnit(plan, "traefik-routes", {});
    return { files, check };
  };
  const auth = (user) => ({ middlewares: [{ basicAuth: { users: [user] } }] });

  test.each([
    ["a new port", {}, { routes: [{ port: 81 }] }, ['~ route a.lab.test: "app:80" => "app:81"']],
    [
      "a new path",
      { routes: [{ path: "/api" }] },
      { routes: [{ path: "/api/" }] },
      ['- route a.lab.test/api: "app:80"', '+ route a.lab.test/api/: "app:80"'],
    ],
    ["the last route gone", { routes: [auth("a:b")] }, { routes: [] }, ['- route a.lab.test: "app:80"']],
    [
      "a new route",
      {},
      { routes: [{}, { path: "/api", middlewares: [{ compress: {} }] }] },
      ['+ route a.lab.test/api: "app:80"', '+ route a.lab.test/api middlewares: [{"compress":{}}]'],
    ],
    [
      "a login gone",
      { routes: [auth("a:b")] },
      {},
      ['- route a.lab.test middlewares: [{"basicAuth":{"users":["a:b"]}}]'],
    ],
    [
      "the file's first secret",
      { routes: [auth("a:$1")] },
      { routes: [auth("a:$1"), (stack) => ({ host: "b", ...auth(stack.requiredSecret("login")) })] },
      ['+ route b.lab.test: "app:80"', expect.stringMatching(/^\+ route b.lab.test middlewares: .*LOGIN/)],
    ],
    [
      "a setting that is no route",
      {},
      { dynamic: { http: { middlewares: { slow: { rateLimit: { average: 5 } } } } } },
      ["+ dynamic.http.middlewares.slow.rateLimit.average: 5"],
    ],
  ])("shows %s", (_, before, after, lines) => {
    expect(linesOf(update("Files", inputsOf(before), inputsOf(after)))).toEqual(lines);
  });

  test.each(["a: 1", "a: ["])("leaves another file of that name, with %j, as lines", (text) => {
    const files = (content) => ({ files: { "/routes.yml": { content } } });
    expect(linesOf(update("Files", files("a: 0\n"), files(`${text}\n`)))).toEqual([
      "~ files./routes.yml.content:",
      "- a: 0",
      `+ ${text}`,
    ]);
  });
});
