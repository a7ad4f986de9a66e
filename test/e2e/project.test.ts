// The command line and Pulumi must agree about a stack: its config, its name and its engine.
import { readdirSync, readFileSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runUpdate } from "../../src/pulumi/driver/update.ts";
import { BUSYBOX, Deployment, HELPERS, succeeded } from "../support/deployment.ts";
import { pulumiScript } from "../support/pulumi-script.ts";
import { HOMEPORT } from "../support/run.ts";
import { writeFiles } from "../support/scratch.ts";

const IMPORTS = `import { writeFileSync } from "node:fs";
import * as pulumi from "@pulumi/pulumi";
import { defineStack } from "homeport";
${HELPERS}`;

const read = (stack, file) => readFileSync(join(stack.folder, file), "utf8");
const append = (stack, file, text) => writeFiles(stack.folder, { [file]: read(stack, file) + text });

const PROJECT_CONFIG = `config:
  short: hand
  declared: { type: string, default: fallback }
  overridden: { default: project }
  count: { type: integer, default: 3 }
  list: [1, two, "<3>"]
  other:value: { value: { b: [true, 1.5], a: "x & y" } }
  other:flag: false
`;
const STACK_CONFIG = `  overridden: stack
  other:config:old: spelling
  test:yes: yes
  test:true: True
  test:version: 1.10
  test:address: 10.0.0.1
  test:quoted: "010"
  test:digest: 0b1f
  test:lines: |
    ü "a"
    b
  test:object: { "10": a, "9": b, Z: [], é: {}, e: -0.25 }
`;
/** Go reads these in ways of its own. */
const ODD_CONFIG = `  test:octal: 010
  test:large: 12345678901234567890
  test:date: 2026-01-02
  test:nested: { mode: 0o17, million: 1_000_000, none: null }
`;

test.concurrent("a stack file gets the same answers from `check` as from Pulumi", async () => {
  const stack = new Deployment("answers");
  writeFiles(stack.folder, {
    "stacks/answers.ts": `${IMPORTS}
const config = pulumi.runtime.allConfig();
writeFileSync("answers.json", JSON.stringify({
  config,
  secrets: Object.keys(config).filter((key) => pulumi.runtime.isConfigSecret(key)).sort(),
  names: [pulumi.getOrganization(), pulumi.getProject(), pulumi.getStack()],
  token: await new Promise((resolve) => new pulumi.Config().requireSecret("token").apply(resolve)),
}));
export default defineStack("answers", () => {});`,
  });
  await succeeded(
    stack.pulumi([
      "config",
      "set-all",
      "--path",
      "--secret",
      'token= "ü" <\\',
      "--secret",
      "db.password=a&b",
      "--plaintext",
      "db.port=5432",
    ]),
  );
  append(stack, "Pulumi.yaml", PROJECT_CONFIG);
  const answersOf = (command) => succeeded(command).then(() => JSON.parse(read(stack, "answers.json")));

  append(stack, "Pulumi.answers.yaml", STACK_CONFIG);
  const withoutPulumi = await answersOf(stack.homeport(["check"], { env: { PATH: pulumiScript("exit 1").PATH } }));
  append(stack, "Pulumi.answers.yaml", ODD_CONFIG);
  const asked = await answersOf(stack.homeport(["check"]));
  const real = await answersOf(stack.pulumi(["preview"]));

  expect(real).toMatchObject({ token: ' "ü" <\\', config: { "test:octal": "8", "test:declared": "fallback" } });
  expect(asked).toEqual(real);
  for (const odd of ["octal", "large", "date", "nested"]) delete real.config[`test:${odd}`];
  expect(withoutPulumi).toEqual(real);
});

test.concurrent("two stacks of one file each act on their own project, on the engine that Pulumi.yaml names", async ({
  onTestFinished,
}) => {
  const stack = new Deployment("till-prod");
  const staging = new Deployment("till-staging");
  onTestFinished(() => Promise.all([stack.discard(), staging.discard()]));
  append(stack, "Pulumi.yaml", `config: { homeport:host: "${stack.env.DOCKER_HOST}", homeport:file: till.ts }\n`);
  writeFiles(stack.folder, {
    "Pulumi.production.yaml": "",
    "Pulumi.staging.yaml": "config: { test:env: staging }",
    "till.ts": `${IMPORTS}
export default defineStack("till-" + (new pulumi.Config().get("env") ?? "prod"), (stack) => {
  const data = stack.volume("data");
  stack.service("app", (s) => idle(s).mount(data, "/data"));
});`,
  });
  const env = { DOCKER_HOST: `unix://${join(stack.folder, "another-engine.sock")}` };
  const homeport = (...args) => stack.homeport(args, { env });
  await succeeded(homeport("up", "--all", "--yes"));

  writeFiles(stack.folder, { "Pulumi.forgot-env.yaml": "" });
  for (const command of [
    "compose forgot-env -- down --volumes",
    "logs forgot-env",
    "backups forgot-env",
    "unlock forgot-env --yes",
  ]) {
    const { stderr } = await homeport(...command.split(" "));
    expect(stderr, command).toContain('"till-prod" on this engine belongs to the stack test/production');
  }
  await succeeded(homeport("compose", "staging", "--", "down", "--volumes"));
  expect([await stack.volumes(), await staging.volumes()]).toEqual([["till-prod_data"], []]);
  await succeeded(homeport("status", "production"));

  await succeeded(homeport("up", "forgot-env", "--take-over", "--yes"));
  writeFiles(stack.folder, {
    "Pulumi.production.yaml": `${read(stack, "Pulumi.production.yaml")}config: { env: renamed }`,
  });
  for (const command of ["up", "destroy"]) {
    const { stderr } = await homeport(command, "production", "--yes");
    expect(stderr, command).toContain(
      'still has the project "till-prod", which now belongs to the stack test/forgot-env',
    );
  }
});

test.concurrent("a full disk leaves config as it was, and damaged files are named with a way on", async ({
  onTestFinished,
}) => {
  const stack = new Deployment("cut-off").write(
    'stack.service("app", (s) => idle(s).environment({ A: stack.requiredSecret("key") }));',
  );
  onTestFinished(() => stack.discard());
  await succeeded(stack.homeport(["secret", "set", "key"], { input: "first" }));
  const config = read(stack, "Pulumi.cut-off.yaml");
  // No file may grow past 2 KiB.
  const limited = ["sh", "-c", 'ulimit -f 4; exec "$@"', "sh", ...HOMEPORT, "secret", "set", "key"];
  const { stderr } = await stack.spawn(limited, { input: "x".repeat(8000), env: { NODE_COMPILE_CACHE: undefined } });
  expect(stderr).toMatch(/Pulumi.cut-off.yaml could not be changed, and is as it was.*file too large/s);
  expect(read(stack, "Pulumi.cut-off.yaml")).toBe(config);
  expect(readdirSync(join(stack.folder, ".homeport"))).toEqual([".gitignore"]);

  await succeeded(stack.homeport(["up", "--yes"]));
  const state = "state/.pulumi/stacks/test/cut-off.json";
  truncateSync(join(stack.folder, state), 500);
  const failure = (await stack.homeport(["up", "--yes"])).stderr;
  expect(failure).toContain(`${state}: the state of cut-off is cut off or damaged`);
  await succeeded(stack.spawn(["sh", "-c", /cp .*/.exec(failure)[0]]));
  expect(await stack.startedBy(() => succeeded(stack.homeport(["up", "--yes"])))).toEqual([]);

  writeFiles(stack.folder, { "pulumi-home/credentials.json": '{ "current": "file:' });
  const loggedIn = await stack.homeport(["preview"], { env: { PULUMI_BACKEND_URL: undefined } });
  expect(loggedIn.stderr).toContain("credentials.json: only Pulumi can read this file");
});

test.concurrent("a deploy goes on while a job says nothing for longer than Pulumi may", async ({ onTestFinished }) => {
  const stack = new Deployment("quiet-job").write(
    `stack.job("wait", (s) => s.image("${BUSYBOX}").command(["sleep", "25"]));`,
  );
  onTestFinished(() => stack.discard());
  await succeeded(stack.pulumi(["stack", "--show-name"]));
  const said = [];
  const notices = { note: (text) => said.push(text), warn: (text) => said.push(text) };
  const processOptions = { cwd: stack.folder, env: stack.env };
  const changes = await runUpdate("up", { stack: stack.name, processOptions, notices, silence: 20_000 });
  expect(changes).toContainEqual(expect.objectContaining({ action: "create", name: "wait" }));
  expect(said.join()).not.toContain("still at work");
});

test.concurrent("commands with no stack follow the host in Pulumi.yaml too, and the error names that setting", async () => {
  const stack = new Deployment("hostless");
  rmSync(join(stack.folder, "stacks"), { recursive: true, force: true });
  append(stack, "Pulumi.yaml", `config: { homeport:host: "unix://${join(stack.folder, "absent.sock")}" }\n`);
  for (const command of ["import", "doctor"]) {
    expect((await stack.homeport([command])).all, command).toMatch(
      /cannot reach the Docker engine.*correct the stack's homeport:host/s,
    );
  }
});
