import { databaseHost, defineContributor, defineStack, sharedDatabaseHost, text } from "homeport";
import { composeFile, readCompose } from "homeport/compose";
import * as contributors from "homeport/contributors";
import { commentOnce, gitlabApi, openMergeRequest, publishRelease, runPipeline } from "homeport/gitlab";
import { deployPipeline, pipeline, readPipeline } from "homeport/gitlab-ci";
import { gitlabRb } from "homeport/gitlab-rb";
import { testMistakes } from "homeport/testing";
import { readTraefik, traefikDynamic, traefikStatic } from "homeport/traefik";
import { describe, expect, test } from "vitest";
import { POSTGRES } from "../../contributors/postgres/dialect.ts";
import { resourceContext } from "../../src/engine/resource-context.ts";
import { StackComponent } from "../../src/pulumi/component.ts";
import { buildPlan } from "../../src/stack/plan/build-plan.ts";
import { mistakesOf, planOf } from "../support/plans.ts";
import { spelledParameters } from "../support/public-api.ts";

const { externalGitlab, gitlab, postgres, redis, traefik } = contributors;
const image = "app";
const service = (stack) => stack.service("app", { image });
const proxied = (stack) => {
  stack.add(traefik({ domain: "lab.test", name: "edge" }));
  return service(stack).port(80);
};
const forge = (stack) => stack.add(externalGitlab({ url: "https://git.test", token: stack.secret("token") }));
/** Its engine has no containers to run a command in, since a mistake must be found before one is looked for. */
const exec = async (...args) =>
  (await resourceContext({ docker: { program: async () => [] } }, { project: "a" })).exec(...args);

test("exec() names a misspelt option, and refuses a command that is not a list", async () => {
  await expect(exec("a", ["cat"], { stdn: "" })).rejects.toThrow(
    'the option stdn of exec() is not known\n  Did you mean "stdin"?',
  );
  await expect(exec("a", "cat /a")).rejects.toThrow("the argument of exec() that is the command must be a list");
});

describe("every option and word of the public API", () => {
  const UNKNOWN = "zzz";
  const inStack = (use) => (value) => planOf((stack) => use(stack, value));
  const onService = (use) => inStack((stack, value) => stack.service("app", (s) => use(s.image(image), value)));
  const added = (contributor, more) => inStack((stack, value) => stack.add(contributor({ ...more, ...value })));
  const built = (use) => (value) => use(value).build().unwrap();
  /** It ends as if glab were missing, so no request is made or tried again. */
  const connection = { url: "https://git.test", token: "token", launch: () => ["sh", "-c", "exit 127"] };
  const noRequests = {};

  /** How to pass a value as each parameter. A call must throw if the value has a mistake. */
  const CALLS = {
    "defineStack#2": (value) => buildPlan(defineStack("test", service, value)).unwrap(),
    "Scope.service#1": inStack((s, value) => s.service("a", value)),
    "Scope.job#1": inStack((s, value) => s.job("a", value)),
    "Scope.volume#1": inStack((s, value) => s.volume("a", value)),
    "Scope.network#1": inStack((s, value) => s.network("a", value)),
    "Scope.secret#1": inStack((s, value) => s.secret("a", value)),
    "Scope.requiredSecret#1": inStack((s, value) => s.requiredSecret("a", value)),
    "Scope.route#0": inStack((s, value) => s.route({ host: "a", to: proxied(s), ...value })),
    "Scope.resource#1": inStack((s, value) => s.resource("a", value)),
    "Scope.proxy#1": inStack((s, value) => s.proxy(service(s), value)),
    "Scope.liveFiles#2": inStack((s, value) => s.liveFiles("a", service(s), value)),
    "Scope.share#1": inStack((s, value) => s.share(service(s), value)),
    "Scope.useShared#0": inStack((s, value) => s.useShared(value)),
    "databaseHost#1": inStack((s, value) => databaseHost(s, value, {})),
    "databaseHost#2": inStack((s, value) => databaseHost(s, POSTGRES, value)),
    "sharedDatabaseHost#1": inStack((s, value) => sharedDatabaseHost(s, value, {})),
    "sharedDatabaseHost#2": inStack((s, value) => sharedDatabaseHost(s, POSTGRES, value)),
    "ServeContext.patch#1": inStack((s, value) =>
      s.proxy(service(s), { domain: "a", origin: String, serve: (_, { patch }) => patch("app", value) }),
    ),
    "Stack.patch#1": inStack((s, value) => s.patch(service(s).name, value)),
    "Stack.patchVolume#1": inStack((s, value) => s.patchVolume(s.volume("a").name, value)),
    "Stack.patchNetwork#1": inStack((s, value) => s.patchNetwork(s.network("a").name, value)),
    "Stack.with#0": inStack((s, value) => s.with(value)),
    "Text.encoded#0": (value) => text`a`.encoded(value),
    "ServiceBuilder.mount#2": onService((s, value) => s.mount("a", "/a", value)),
    "ServiceBuilder.file#2": onService((s, value) => s.file("/a", "", value)),
    "ServiceBuilder.backup#1": onService((s, value) => s.backup("/a", value)),
    "ServiceBuilder.*": (value, method) => onService((s) => s[method](value))(),
    "LayerMethods.*": (value, method) => onService((s) => s[method](value))(),

    ...Object.fromEntries(Object.entries(contributors).map(([name, one]) => [`${name}#0`, added(one)])),
    "traefik#0": added(traefik, { domain: "lab.test" }),
    "gitlab#0": inStack((s, value) => [proxied(s), s.add(gitlab({ version: "18.11.0", ...value }))]),
    "SharedPostgres.database#1": inStack((s, value) => s.add(postgres()).database("a", value)),
    "Forge.*": (value, method) => planOf((s) => forge(s)[method]("a/b", value)),
    "Group.*": (value, method) => planOf((s) => forge(s).group("a")[method]("b", value)),
    "Owner.variable#2": inStack((s, value) => forge(s).group("a").variable("A", "a", value)),
    "Project.schedule#1": inStack((s, value) => forge(s).project("a/b").schedule("a", value)),

    "composeFile#0": built(composeFile),
    "readCompose#1": (value) => readCompose(["none.yaml"], value).unwrap(),
    "ComposeBuilder.with#0": built((value) => composeFile().with(value)),
    "ComposeBuilder.build#0": (value) => composeFile().build(value).unwrap(),
    "ComposeBuilder.*": (value, method) => composeFile()[method]("a", value).build().unwrap(),
    "ComposeServiceBuilder.*": (value, method) => built(() => composeFile().service("a", (s) => s[method](value)))(),
    "DocumentBuilder.with#0": built((value) => traefikStatic().with(value)),
    "readTraefik#1": (value) => readTraefik("none.yaml", value).unwrap(),
    "readPipeline#1": (value) => readPipeline("none.yaml", value).unwrap(),
    "traefikStatic#0": built(traefikStatic),
    "TraefikStaticBuilder.build#0": (value) => traefikStatic().build(value).unwrap(),
    "TraefikStaticBuilder.*": (value, method) => traefikStatic()[method]("a", value).build().unwrap(),
    "traefikDynamic#0": built(traefikDynamic),
    "TraefikDynamicBuilder.tls#0": built((value) => traefikDynamic().tls(value)),
    "TraefikDynamicBuilder.build#0": (value) => traefikDynamic().build(value).unwrap(),
    "TraefikDynamicBuilder.*": (value, method) => traefikDynamic()[method]("a", value).build().unwrap(),
    "gitlabRb#0": built(gitlabRb),
    "GitlabRbBuilder.set#0": built((value) => gitlabRb().set(value, {})),
    "GitlabRbBuilder.set#1": built((value) => gitlabRb().set("puma", value)),
    "GitlabRbBuilder.build#0": (value) => gitlabRb().build(value).unwrap(),
    "PipelineBuilder.job#1": built((value) => pipeline().job("a", value)),
    "PipelineBuilder.build#0": (value) => pipeline().build(value).unwrap(),
    "PipelineBuilder.*": (value, method) => pipeline()[method](value).build().unwrap(),
    "deployPipeline#0": built((value) => deployPipeline({ stack: "a", ...value })),

    "gitlabApi#0": (value) => gitlabApi({ ...connection, ...value }),
    "GitlabApi.request#0": (value) => gitlabApi(connection).request(value, "user"),
    "commentOnce#2": (value) => commentOnce(noRequests, 1, value),
    "openMergeRequest#2": (value) => openMergeRequest(noRequests, 1, value),
    "publishRelease#2": (value) => publishRelease(noRequests, 1, value),
    "runPipeline#2": (value) => runPipeline(noRequests, 1, value),
    "ResourceContext.exec#2": (value) => exec("a", ["true"], value),
    "StackComponent#1": (value) => new StackComponent("a", value),
  };

  const NOT_CHECKED = {
    "a built document, with its unchecked() settings": [
      "renderCompose#0",
      "renderTraefik#0",
      "traefikFile#0",
      "traefikLabels#0",
      "renderGitlabRb#0",
      "gitlabRbFile#0",
      "TraefikDynamicBuilder.build#0 static",
      "TraefikDynamicBuilder.build#0 otherFiles.0",
    ],
    "the user writes this function, and homeport calls it": [
      "ProxyOptions.serve#0",
      "ProxyOptions.serve#1",
      "DatabaseDialect.emptyServer#1",
    ],
    "a handle, of which only the name is read": ["Text.after#0", "Secret.after#0"],
    "a misspelt case fails when it is needed": ["Ok.match#0", "Err.match#0"],
    "a second error would hide the one being made": ["HomeportError#0", "GitlabError#0"],
    "checked if its author gives a schema": ["Contributor#0"],
  };
  const exempt = Object.values(NOT_CHECKED).flat();

  // The command clients are generated, and have checks of their own.
  const parameters = spelledParameters(["./command", "./runtime", "./clients/*"]);
  const nested = (path, value) => path.reduceRight((inner, step) => (step === 0 ? [inner] : { [step]: inner }), value);

  async function complaintOf(id, value) {
    const [, owner, method] = /^(\w+)\.(\w+)/.exec(id) ?? [];
    const call = CALLS[id] ?? CALLS[`${owner}.*`];
    if (!call) expect.fail(`${id} takes options or words. Check them at run time, and add it to CALLS.`);
    try {
      await call(value, method);
      return "";
    } catch (error) {
      return error.message;
    }
  }

  test("is found in the types", () => {
    expect(parameters.get("traefik#0")).toContainEqual({
      path: ["tls", "acme", "challenge"],
      words: expect.arrayContaining(["http", "tls"]),
    });
    expect(parameters.get("Scope.volume#1")).toContainEqual({ path: ["backup"] });
    expect(parameters.get("ServiceBuilder.healthcheck#0")).toEqual([{ path: [] }]);
    expect(exempt.filter((one) => !parameters.has(one.split(" ")[0]))).toEqual([]);
  });

  test.each([...parameters].filter(([id]) => !exempt.includes(id)))("%s refuses an unknown one", async (id, places) => {
    for (const { path, words } of places.filter(({ path }) => !exempt.includes(`${id} ${path.join(".")}`))) {
      const value = nested(path, words ? UNKNOWN : { [UNKNOWN]: true });
      expect(await complaintOf(id, value), JSON.stringify(value)).toContain(UNKNOWN);
      for (const word of words ?? []) {
        expect(await complaintOf(id, nested(path, word)), word).not.toMatch(/must be one of|without\(\) cannot/);
      }
    }
  });
});

test.each([
  [
    (s) => s.route({ host: "a", to: proxied(s), middleware: [] }),
    'the option middleware of route() is not known | Did you mean "middlewares"?',
  ],
  [
    (s) => s.route({ host: "a", to: proxied(s), middlewares: [{ basicAuht: {} }] }),
    'the option middlewares[0].basicAuht of route() is not a known setting | Did you mean "basicAuth"?',
  ],
  [
    (s) => s.route({ host: "a", to: proxied(s), middlewares: { compress: {} } }),
    "the option middlewares of route() must be a list, not a map",
  ],
  [(s) => s.volume("a", { sharde: true }), 'the option sharde of volume() is not known | Did you mean "shared"?'],
  [(s) => s.volume("a", { backup: true }), "the option backup of volume() must be one of false, not true"],
  [(s) => s.volume("a", { backup: { dump: ["cat"] } }), "the option backup.load of volume() is required"],
  [(s) => s.secret("a", 64), "the options of secret() must be a map, not 64"],
  [
    (s) => s.proxy(service(s), { domain: "a", origin: "https://a", serve() {} }),
    'the option origin of proxy() must be a function, not "https://a"',
  ],
  [
    (s) => s.service("a", (b) => b.image(image).mount(s.volume("v"), "/v", { readonly: true })),
    'the option readonly of mount() is not known | Did you mean "readOnly"?',
  ],
  [
    (s) => s.service("a", (b) => b.image(image).rollback("nevr")),
    'the argument of rollback() must be one of "always", "same-image", "never", not "nevr" | Did you mean "never"?',
  ],
  [
    (s) => s.service("a", (b) => b.image(image).startFirst("false")),
    'the argument of startFirst() must be true or false, not "false"',
  ],
  [
    (s) => s.service("a", (b) => b.image(image).without("memLimit")),
    'services.a.memLimit is not a known setting, so without() cannot drop it | Did you mean "mem_limit"?',
  ],
  [
    (s) => s.service("a", (b) => b.image(image).command("serve", "--safe")),
    "services.a.command takes one value, and was given several | Put them in one list or map.",
  ],
  [
    (s) => s.add(postgres()).database("a", { extension: [] }),
    'the option extension of database() is not known | Did you mean "extensions"?',
  ],
  [
    (s) => s.add(postgres()).database("a", { locale: "C locale" }),
    'the option locale of database() must be the name of a locale, such as "C" or "en_US.utf8", not "C locale"',
  ],
  [
    (s) => s.add(postgres()).database("a", { localeProvider: "icu" }),
    "the option localeProvider needs the option locale | Say which of that provider's locales it is.",
  ],
  [
    (s) => proxied(s) && s.add(gitlab({ version: "latest" })),
    'the option version must be a version from 16 on, with all three numbers, such as "18.11.2", not "latest"',
  ],
  [
    (s) => proxied(s) && s.add(gitlab({ version: "18.11.2", redis: redis() })),
    "the option redis must be the result of stack.add(redis())",
  ],
  [
    (s) => proxied(s) && s.add(gitlab({ version: "18.11.2", database: s.add(postgres()) })),
    'the option database must be the result of stack.add(postgres()).database("NAME")',
  ],
  [
    (s) => forge(s).project("a/b").schedule("late", { cron: "0 44 * * *", ref: "main" }),
    expect.stringMatching(/^the schedule "late" needs .* a cron of five fields/),
  ],
])("%#: one mistake gives one message", (define, message) => {
  expect(mistakesOf(define)).toEqual([message]);
});

test("a contributor that is called and not added is told of, at its line", () => {
  const { warnings } = planOf((stack) => {
    const later = postgres();
    redis();
    stack.add(later);
  });
  expect(warnings).toEqual([
    {
      message: "redis() is not added to the stack, so it does nothing",
      hint: "Write stack.add(redis(…)).",
      place: { file: import.meta.filename, line: expect.any(Number) },
    },
  ]);
});

test("an entry point that is left with no address is told of", () => {
  const warningsFor = (name) =>
    planOf((stack) =>
      stack.add(traefik({ domain: "lab.test", static: { entryPoints: { [name]: { http: { tls: {} } } } } })),
    ).warnings;
  expect(warningsFor("websecure")).toEqual([]);
  expect(warningsFor("https")).toMatchObject([
    { message: expect.stringContaining("https of the option static has no address") },
  ]);
});

test("a stack's own options are checked, its defaults too", () => {
  expect(mistakesOf(service, {}, { profile: ["a"], defaults: { restrat: "always" } })).toEqual([
    'the option profile of defineStack() is not known | Did you mean "profiles"?',
    'the option defaults.restrat of defineStack() is not a known setting | Did you mean "restart"?',
  ]);
});

test("mistakes in options are told together, each at its own line", () => {
  const define = (stack) => {
    const { url } = stack.add(redis());
    stack.service("a", (s) => s.image(image).environment({ A: url.encoded("ulr") }));
    stack.service("b", (s) => s.image(image).file("/b", "", { user: "b" }));
    stack.secret("c", { lenght: 64 });
  };
  const { problems } = buildPlan(defineStack("test", define)).error;
  const first = problems[0].place.line;
  expect(problems.map(({ place, hint }) => [place.file, place.line - first, hint])).toEqual([
    [import.meta.filename, 0, 'Did you mean "url"?'],
    [import.meta.filename, 1, "Known: mode, owner."],
    [import.meta.filename, 2, 'Did you mean "length"?'],
  ]);
});

test("a contributor with no schema takes any options, and an option may be undefined", () => {
  const own = defineContributor("own", (c, options) => c.service("own", { image: options.anything }));
  const define = (stack) => {
    stack.add(own({ anything: image }));
    stack.volume("a", { backup: undefined, "x-note": 1 });
    stack.service("b", (s) => s.image(image).unchecked({ newer: 1 }).without("newer", "x-note"));
  };
  expect(mistakesOf(define)).toEqual([]);
});

test("homeport/testing refuses an async function, as a stack does", () => {
  expect(testMistakes(async () => {})).toEqual(["a stack's function cannot be async"]);
});
