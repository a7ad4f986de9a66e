import fc from "fast-check";
import { renderTraefik, rule, traefikDynamic, traefikFile, traefikLabels, traefikStatic } from "homeport/traefik";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { Secret } from "../../src/stack/define/handles.ts";
import { anyText } from "../support/arbitraries.ts";

const mistakes = (result) =>
  result.match({
    ok: () => [],
    err: ({ problems }) => problems.map(({ message, hint }) => [message, hint].filter(Boolean).join(" | ")),
  });

test("rules keep their grouping, and are written for the version", () => {
  const matcher = rule.host("a", "b").and(rule.pathPrefix("/x").not(), rule.header("K", "v").or(rule.query("q", "1")));
  expect(matcher.toString()).toBe(
    "(Host(`a`) || Host(`b`)) && !PathPrefix(`/x`) && (Header(`K`, `v`) || Query(`q`, `1`))",
  );
  expect(matcher.toString("2.11")).toContain("(Headers(`K`, `v`) || Query(`q=1`))");
  expect(rule.path("/a`) || Host(`b").toString()).toBe('Path("/a`) || Host(`b")');
});

test("references are checked, within the file and into the static configuration", () => {
  const entryPoints = traefikStatic().entryPoint("websecure", { address: ":443" }).build().unwrap();
  const dynamic = traefikDynamic()
    .service("app", { loadBalancer: { servers: [{ url: "http://app" }] } })
    .middleware("both", { chain: { middlewares: ["auth", "other@docker"] } })
    .router("app", { rule: rule.host("a"), service: "ap", middlewares: ["both@file"], entryPoints: ["websecur"] });
  expect(mistakes(dynamic.build({ static: entryPoints, otherFiles: [] }))).toEqual([
    'http.routers.app.service names "ap", which is not in http.services | Did you mean "app"?',
    'http.routers.app.entryPoints[0] names "websecur", which is not in the static entryPoints | Did you mean "websecure"?',
    'http.middlewares.both.chain.middlewares[0] names "auth", which is not in http.middlewares | Known: both.',
  ]);
});

test("settings are checked against the version, both ways", () => {
  const settings = traefikStatic({ entryPoints: { web: { asDefault: true } }, providers: { marathon: {} } });
  expect(mistakes(settings.build({ version: "2.11.0" }))).toEqual([
    "entryPoints.web.asDefault needs version 3.0.0 or later of the Traefik static configuration; the target is 2.11.0",
  ]);
  expect(mistakes(settings.build())).toEqual([
    "providers.marathon needs version up to 2.11.53 of the Traefik static configuration; the target is 3.7.9",
  ]);
  expect(
    traefikStatic()
      .unchecked({ future: { on: true } })
      .build()
      .unwrap(),
  ).toEqual({ future: { on: true } });
});

test("a user's text stays text, in YAML and in Go's templates", () => {
  fc.assert(
    fc.property(anyText, (value) => {
      const configuration = traefikDynamic()
        .middleware("m", { addPrefix: { prefix: value } })
        .build()
        .unwrap();
      expect(renderTraefik(configuration)).not.toContain("{{");
      expect(parse(renderTraefik(configuration))).toEqual(configuration);
    }),
  );
});

test("a secret is left as a reference between quotes, and never becomes a plain string", () => {
  const configuration = traefikDynamic()
    .middleware("m", { basicAuth: { users: [new Secret("users")] } })
    .build()
    .unwrap();
  const { parts } = traefikFile(configuration);
  expect(
    parts.map((part) => (typeof part === "string" ? part : `<${part.secret} ${part.encoding}>`)).join(""),
  ).toContain('- "<users json>"');
  expect(() => renderTraefik(configuration)).toThrow("holds a secret");
});

test("a matcher that Traefik 2 lacks is named", () => {
  const routes = traefikDynamic().router("a", { rule: rule.pathRegexp("^/a"), service: "api@internal" });
  expect(mistakes(routes.build({ version: "2.11" }))).toEqual([
    "http.routers.a.rule cannot be written: this PathRegexp needs the rule syntax of Traefik 3.0.0 or later",
  ]);
});

test("what labels cannot say is refused, not bent", () => {
  const routes = traefikDynamic({ tls: { options: { modern: { minVersion: "VersionTLS13" } } } })
    .service("two", { loadBalancer: { servers: [{ url: "http://a" }, { url: "http://b" }] } })
    .middleware("a.b", { compress: {} })
    .middleware("comma", { stripPrefixRegex: { regex: ["/a{1,2}"] } });
  expect(mistakes(routes.build().andThen(traefikLabels)).map((line) => line.split(" | ")[0])).toEqual([
    "http.middlewares.a.b cannot be a label: a dot or a bracket would split its name",
    "http.middlewares.comma.stripPrefixRegex.regex cannot be a label: a comma would split one of its items",
    "http.services.two.loadBalancer.servers cannot be a label: a container is one server, with no path",
    "tls.options cannot be a label: Traefik does not read it from containers",
  ]);
});
