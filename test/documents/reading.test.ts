import { join } from "node:path";
import { readPipeline, renderPipeline } from "homeport/gitlab-ci";
import { fromEnv, gitlabRb, renderGitlabRb } from "homeport/gitlab-rb";
import { goTemplate, readTraefik, renderTraefik, traefikDynamic, traefikLabels } from "homeport/traefik";
import { describe, expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.ts";

const fileWith = (name, content) => join(scratchFolder({ [name]: content }), name);
const complaint = (result) => result.match({ ok: () => "", err: ({ message }) => message });

describe("a file of Traefik's", () => {
  const read = (content, name = "routes.yml") => readTraefik(fileWith(name, content));
  const ROUTER = "http: { routers: { app: { rule: Host(`a`), service: app, middlewares: [auth@file] } } }";
  const SERVICE = "http: { services: { app: { loadBalancer: { servers: [{ url: http://app }] } } } }";

  test.each([
    ["http: { middlewares: { A: { forwardauth: { ADDRESS: x } } } }", { A: { forwardAuth: { address: "x" } } }],
    [
      "http: { middlewares: { a: { headers: { customBrowserXSSValue: 0 } } } }",
      { a: { headers: { customBrowserXSSValue: "0" } } },
    ],
    ["http: { middlewares: { a: { compress: true } } }", { a: { compress: {} } }],
    [
      'http: { middlewares: { a: { stripPrefix: { prefixes: "/a, /b" } } } }',
      { a: { stripPrefix: { prefixes: ["/a", "/b"] } } },
    ],
    ["http:\ntcp:\n  routers:\n", undefined],
  ])("is read as Traefik reads it: %s", (content, middlewares) => {
    expect(read(content).unwrap().dynamic?.http.middlewares).toEqual(middlewares);
  });

  test("may be static, and TOML", () => {
    const { static: settings } = read('[entrypoints.web.http3]\nadvertisedPort = "443"', "traefik.toml").unwrap();
    expect(settings).toEqual({ entryPoints: { web: { http3: { advertisedPort: 443 } } } });
  });

  test.each([
    ["http:\n  middlewares:\n    a:\n      forwardAut: {}", /routes.yml:4.*forwardAut.*Did you mean "forwardAuth"/s],
    ["htpp: {}", /Did you mean "http"/],
    ["http: { middlewares: { a: { retry: { attempts: many } } } }", /attempts must be a/],
    ["http:\n{{ range $a := list 1 }}\n{{ end }}", /routes.yml:2.*makes settings/s],
    ["- a", /does not consist of settings/],
  ])("is refused for a real mistake: %j", (content, message) => {
    expect(complaint(read(content))).toMatch(message);
  });

  test("may use names from elsewhere, which are checked when its whole folder is read", () => {
    expect(read(ROUTER).ok).toBe(true);
    const files = { "a.yml": ROUTER, "more/b.yml": SERVICE };
    expect(complaint(readTraefik(scratchFolder(files)))).toMatch(/a.yml:1.*names "auth"/s);
    const whole = readTraefik(scratchFolder({ ...files, "c.toml": "[http.middlewares.auth.compress]" })).unwrap();
    expect(Object.keys(whole.dynamic.http).sort()).toEqual(["middlewares", "routers", "services"]);
  });

  test("keeps a template as a template, and any other braces as text", () => {
    const { dynamic } = read(
      'http:\n  routers:\n    a:\n      rule: Host(`{{ env "DOMAIN" }}`)\n      priority: {{ env "P" }}',
    ).unwrap();
    expect(renderTraefik(dynamic)).toMatch(/rule: 'Host\(`\{\{ env "DOMAIN" \}\}`\)'/);
    const withRule = (rule) => traefikDynamic().router("a", { rule }).build().unwrap();
    expect(renderTraefik(withRule('{{ env "X" }}'))).not.toContain('{{ env "X" }}');
    expect(complaint(traefikLabels(withRule(goTemplate('{{ env "X" }}'))))).toContain(
      "only a file is read as a template",
    );
  });
});

describe("a pipeline", () => {
  const read = (content) => readPipeline(fileWith(".gitlab-ci.yml", content));

  test.each([
    [".a: { script: a, parallel: 2 }\nb: { extends: .a, parallel: null }", "parallel: null"],
    ['.rules: &r [{ if: "$A" }]\nb: { script: a, rules: [*r, { when: never }] }', "when: never"],
    ["b: { script: a, artifacts: { reports: { dotenv: [a.env, b.env], sast: [c.json] } } }", "c.json"],
    [".a: { script: [a] }\nb: { script: [!reference [.a, script]], allow_failure: yes }", "allow_failure: true"],
    ["variables: { A: { value: 1 } }\nb: { script: a, cache: [[{ paths: [c] }]] }", 'value: "1"'],
    ["spec: { inputs: { word: {} } }\n---\nb: { script: a }", "spec:"],
  ])("is read as GitLab reads it: %j", (content, rendered) => {
    expect(renderPipeline(read(content).unwrap().document)).toContain(rendered);
  });

  test.each([
    ["a:\n  script: a\n  alow_failure: true", /\.gitlab-ci.yml:3.*Did you mean "allow_failure"/s],
    ["a: { script: a, rules: [[{ iff: x }]] }", /Did you mean "if"/],
    ["just text", /not a pipeline/],
  ])("is refused for a real mistake: %j", (content, message) => {
    expect(complaint(read(content))).toMatch(message);
  });
});

test("gitlab.rb takes a number as text and the other way round, and settings that the template lacks", () => {
  const settings = gitlabRb({
    from_file: "/etc/gitlab/more.rb",
    gitlab_rails: { registry_port: 5005, smtp_port: "25", smtp_force_ssl: false },
    gitlab_pages: { inplace_chroot: true },
    puma: { worker_processes: fromEnv("WORKERS") },
  });
  expect(renderGitlabRb(settings.build({ version: "18.11" }).unwrap())).toMatch(
    /^from_file '\/etc\/gitlab\/more.rb'$/m,
  );
  expect(complaint(gitlabRb({ gitlab_rails: { smtp_port: "many" } }).build())).toContain("must be a number");
});
