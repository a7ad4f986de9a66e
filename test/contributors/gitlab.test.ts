import fc from "fast-check";
import { app, externalGitlab, gitlab, minio, postgres, redis, runner, traefik } from "homeport/contributors";
import { testMistakes, testPlan } from "homeport/testing";
import { parse } from "smol-toml";
import { describe, expect, test } from "vitest";
import { anyText } from "../support/arbitraries.ts";

const behindProxy = (define, options) => (stack) => {
  stack.add(traefik({ domain: "lab.test", ...options }));
  define(stack);
};
const settingsOf = (options) =>
  testPlan(behindProxy((stack) => stack.add(gitlab(typeof options === "function" ? options(stack) : options)))).services
    .gitlab.files["/etc/homeport/gitlab.rb"];
const version = "18.11.2";

test("by default it uses what it bundles, and needs no token", () => {
  const { services, secrets, resources, routes } = testPlan(behindProxy((stack) => stack.add(gitlab({ version }))));
  expect(services.gitlab.files["/etc/homeport/gitlab.rb"]).not.toMatch(/postgresql|redis|object_store/);
  expect(services.gitlab.settings).toMatchObject({
    image: "gitlab/gitlab-ce:18.11.2-ce.0",
    shm_size: "512m",
    ports: [{ published: "2222", target: 22 }],
    healthcheck: { start_period: "300s" },
  });
  expect(Object.keys(routes)).toEqual(["gitlab", "pages", "registry"].map((site) => `https://${site}.lab.test`));
  expect([secrets.filter((name) => name.startsWith("gitlab")), resources]).toEqual([["gitlab-root-password"], {}]);
});

test.each(["16.0.0", "16.11.0", "17.11.0", "18.11.0", "19.0.0", "19.2.0", "19.3.0", "20.1.0"])(
  "every option fits %s",
  (version) => {
    const ruby = settingsOf((stack) => ({
      version,
      preset: "small",
      allowUnsupportedVersions: true,
      database: stack.add(postgres()).database("gitlab"),
      redis: stack.add(redis()),
      objectStore: stack.add(minio()),
      smtp: { host: "mail.test", from: "git@lab.test", user: "git", password: stack.secret("smtp"), security: "tls" },
    }));
    expect(ruby).toContain(
      `\n${/^(19\.3|20)/.test(version) ? "gitlab_rails['nginx']" : "nginx"}['listen_https'] = false`,
    );
    expect(ruby).toContain("gitlab_rails['smtp_port'] = 465");
    expect(ruby).toContain("gitlab_rails['smtp_password'] = File.read('/run/secrets/smtp'");
    expect(ruby.includes("pages_external_url")).toBe(!version.startsWith("16"));
  },
);

test.each([
  ["18.3.0", false],
  ["18.4.0", true],
])("%s waits for its extensions, and amcheck is among them: %s", (version, hasAmcheck) => {
  const { services } = testPlan(
    behindProxy((stack) => stack.add(gitlab({ version, database: stack.add(postgres()).database("git") }))),
  );
  expect(services.gitlab.waitsFor).toEqual(expect.arrayContaining(["postgres", "postgres-db-git-extensions"]));
  const [, extensions] = services["postgres-db-git-extensions"].settings.command;
  expect([extensions.includes("btree_gist"), extensions.includes("amcheck")]).toEqual([true, hasAmcheck]);
});

test("Mattermost is routed, and the user's own settings win", () => {
  const ruby = settingsOf({
    version,
    mattermost: { host: "chat" },
    preset: "small",
    omnibus: { puma: { worker_processes: 2 } },
  });
  expect(ruby).toContain("mattermost_external_url 'https://chat.lab.test'");
  expect(ruby).toContain("puma['worker_processes'] = 2");
});

describe("mistakes", () => {
  const database = (stack, options) => stack.add(postgres(options)).database("gitlab");
  const forge = (stack) => stack.add(gitlab({ version }));
  test.each([
    [() => gitlab({}), /needs a version/],
    [
      (s) => gitlab({ version: "17.11.0", database: database(s) }),
      /^GitLab 17 needs PostgreSQL 14.14 to 16, and its database is on 17.12$/,
    ],
    [
      (s) => gitlab({ version, database: database(s, { version: 16, image: "postgres:16.4" }) }),
      /needs PostgreSQL 16.5 to 17/,
    ],
    [(s) => gitlab({ version: "19.0.0", redis: s.add(redis({ image: "redis:6.2" })) }), /needs Redis 7.0 or later/],
    [
      () => gitlab({ version: "19.0.0", mattermost: { host: "chat" }, pages: false }),
      /^mattermost_\w+ needs version up to 18.11.0/,
    ],
    [(s) => gitlab({ version, database: database(s), mattermost: { host: "chat" } }), /Mattermost needs one too/],
    [() => gitlab({ version, omnibus: { git_data_dirs: {} } }), /git_data_dirs needs version up to 17.7.0/],
    [() => gitlab({ version, smtp: { host: "a", from: "b", password: "plain" } }), /cannot be a plain string/],
    [(s) => runner({ gitlab: forge(s), docker: { priviledged: true } }), /docker.priviledged is not known/],
    [() => externalGitlab({ url: "https://git.test", token: "plain" }), /a token that is a secret/],
  ])("%#: %s", (contribution, message) => {
    const found = testMistakes(behindProxy((stack) => stack.add(contribution(stack))));
    expect(found).toContainEqual(expect.stringMatching(message));
    expect(found.filter((one) => !message.test(one))).toEqual([]);
  });

  test("in resources are told together", () => {
    const found = testMistakes(
      behindProxy((stack) => {
        const project = forge(stack).project("no-group", { visibilty: "public" });
        project.variable("A-B", "short", { masked: true });
        for (const _ of [1, 2]) project.schedule("nightly", { cron: "daily", ref: "main" });
      }),
    );
    const expected = [
      /visibilty of project\(\) is not known/,
      /path of a project/,
      /key of a variable/,
      /cannot mask/,
      /five fields/,
      /already a resource/,
    ];
    expect(found).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  });

  test("a Traefik that breaks GitLab's API is refused in front of it alone", () => {
    expect(testMistakes(behindProxy(forge, { version: "3.6.5" }))).toEqual([
      "Traefik 3.6.5 rejects %2F in paths, which gitlab needs",
    ]);
    expect(
      testMistakes(behindProxy((stack) => stack.add(app({ image: "a", port: 80, host: "a" })), { version: "3.6.5" })),
    ).toEqual([]);
  });
});

describe("the runner", () => {
  const servicesWith = (options) =>
    testPlan(
      behindProxy((stack) => {
        const store = stack.add(minio());
        stack.add(runner({ gitlab: stack.add(gitlab({ version, objectStore: store })), ...options(store) }));
      }),
    ).services;
  const planned = (options) => servicesWith(options).runner;
  const configOf = (service) => parse(service.files["/etc/homeport/config.toml"]);

  test("waits for GitLab, and its jobs reach GitLab and the cache through the gateway", () => {
    const plain = planned(() => ({}));
    expect(plain).toMatchObject({
      waitsFor: ["gitlab", "runner-gateway"],
      settings: { image: "gitlab/gitlab-runner:v18.11.0" },
    });
    expect(configOf(planned((cache) => ({ cache }))).runners).toMatchObject([
      {
        clone_url: "http://runner.test.internal",
        docker: { network_mode: "test_runner-jobs" },
        cache: { s3: { ServerAddress: "runner.test.internal:9000", SecretKey: "<secret minio-password>" } },
      },
    ]);
  });

  test("only the gateway shares a network with jobs, and it calls nothing by a short name", () => {
    const services = servicesWith((cache) => ({ cache }));
    const withJobs = Object.keys(services).filter((name) => "runner-jobs" in (services[name].settings.networks ?? {}));
    expect(withJobs).toEqual(["runner-gateway"]);
    expect(new Set(services["runner-gateway"].files["/etc/traefik/routes.yml"].match(/http:\/\/[^:]+/g))).toEqual(
      new Set(["http://gitlab.test.internal", "http://minio.test.internal"]),
    );
  });

  test("text stays text in config.toml, on one line", () => {
    const environment = [...fc.sample(anyText, { seed: 3, numRuns: 300 }), 'a\n[[runners]]\ntoken = "x"'];
    const service = planned(() => ({ settings: { environment } }));
    expect(configOf(service).runners[0].environment.slice(-environment.length)).toEqual(environment);
    expect(service.files["/etc/homeport/config.toml"].match(/^\[\[runners|^token/gm)).toHaveLength(1);
  });
});

test("an app is one line, and is named after its host", () => {
  const { services, routes, volumes } = testPlan(
    behindProxy((stack) => {
      stack.add(app({ image: "a:1", port: 80, host: "www" }));
      stack.add(app({ image: "b:1", port: 81, host: "notes.example.org", data: "/data", check: ["true"] }));
    }),
  );
  expect(routes).toEqual({ "https://www.lab.test": "www", "https://notes.example.org": "notes" });
  expect([volumes, services.notes.settings.healthcheck]).toEqual([["notes-data"], { test: ["CMD", "true"] }]);
});

test("two of every contributor coexist", () => {
  const { services, resources } = testPlan((stack) => {
    for (const [index, suffix] of ["", "-two"].entries()) {
      const named = (kind) => ({ name: kind + suffix });
      stack.add(traefik({ ...named("traefik"), domain: "lab.test", ports: { http: false, https: 443 + index } }));
      const options = {
        database: stack.add(postgres(named("postgres"))).database("gitlab"),
        redis: stack.add(redis(named("redis"))),
      };
      const cache = stack.add(minio(named("minio")));
      const forge = stack.add(
        gitlab({ ...named("gitlab"), ...options, version, objectStore: cache, ssh: { port: 2222 + index } }),
      );
      const far = stack.add(externalGitlab({ ...named("far"), url: "https://git.test", token: stack.secret("token") }));
      stack.add(runner({ ...named("runner"), gitlab: forge, cache }));
      for (const one of [forge, far]) one.group("team");
    }
  });
  expect(Object.values(services).filter(({ kind }) => kind === "service")).toHaveLength(14);
  expect(Object.keys(resources)).toHaveLength(8);
});
