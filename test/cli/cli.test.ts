import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { commandLine } from "../../src/cli/command-line.ts";
import { HOMEPORT, run } from "../support/run.ts";
import { scratchProject, stackSource } from "../support/scratch.ts";

const SOUND = stackSource("home", "stack.add(redis());");
const homeport = (files, args, options) => run([...HOMEPORT, ...args], { cwd: scratchProject(files), ...options });

describe.concurrent("homeport check", () => {
  test("reports every mistake in one run, each at its line of the user's files", async () => {
    const contributor = `import { defineContributor } from "homeport";
interface Options { readonly port: number }
export const wiki = defineContributor("wiki", (c, options: Options) => {
  c.service("wiki", (s) => s
    .image("wiki")
    .ports([\`\${options.port}:80\`])
    .enviroment({}));
});`;
    const body = `stack.add(traefik({ domain: "lab.test" }));
stack.add(wiki({ port: 443 }));
stack.service("a", { image: "a", depends_on: ["b"] });
stack.service("b", { image: "b", depends_on: ["a", "treafik"] });
stack.requiredSecret("smtp-password");
stack.add(postgres({ version: 9 }));`;
    const files = {
      "wiki.ts": contributor,
      "stacks/home.ts": `${stackSource("home", body)}import { wiki } from "../wiki.js";`,
    };
    const { exitCode, stdout, stderr } = await homeport(files, ["check"]);
    expect([exitCode, stdout]).toEqual([1, ""]);
    expect(stderr).toBe(`error: 6 problems

stacks/home.ts:6: these wait for each other, so none can start: a → b → a
  Remove one of these dependencies.

stacks/home.ts:7: services.b.depends_on names the service "treafik", which does not exist
  Did you mean "traefik"?

stacks/home.ts:8: the secret "smtp-password" has no value
  Run \`homeport secret set smtp-password\`, or set SMTP_PASSWORD in the environment or in .env.

stacks/home.ts:9 (postgres): the option version must be one of 15, 16, 17, 18, not 9

wiki.ts:6 (wiki): "wiki" claims host port 443/tcp, which "traefik" already has at stacks/home.ts:4 (traefik)
  Publish one of them on another port.

wiki.ts:7 (wiki): services.wiki.enviroment is not a known setting
  Did you mean "environment"?`);
  });

  test("needs neither Docker nor Pulumi, and reads a file saved as UTF-16 with CRLF", async () => {
    const saved = Buffer.from(`\ufeff${SOUND.replaceAll("\n", "\r\n")}`, "utf16le");
    const { stdout } = await homeport({ "any/where.ts": saved }, ["check", "any/where.ts"], { env: { PATH: "" } });
    expect(stdout).toBe("The stack where in any/where.ts is sound: 1 service, 0 jobs, 1 volume, 0 routes, 1 secret.");
  });

  test.each([
    ["a syntax error", "const a = 1;\nconst b = ;", "stacks/home.ts:2:11: syntax error: Unexpected token"],
    ["a missing import", 'import { a } from "./nowhere.ts"; a();', 'stacks/home.ts:1: cannot find "./nowhere.ts"'],
    [
      "a name that is not exported",
      '\nimport { postgress } from "homeport/contributors"; postgress();',
      "stacks/home.ts:2: The requested module",
    ],
    ["a throw", '\nthrow new Error("not today");', "stacks/home.ts:2: not today"],
    ["no stack", "export const a = 1;", "stacks/home.ts: this file does not export a stack"],
  ])("explains %s without a stack trace", async (_, source, message) => {
    const { exitCode, stderr } = await homeport({ "stacks/home.ts": source }, ["check"]);
    expect(exitCode).toBe(1);
    expect(stderr).toContain(message);
    expect(stderr).not.toMatch(/\n\s+at /);
  });
});

describe.concurrent("usage", () => {
  test("the help of every command has an example of that command", () => {
    const all = (command, path) => [
      [command, path],
      ...command.commands.flatMap((one) => all(one, `${path} ${one.name()}`)),
    ];
    const lacking = all(
      commandLine(() => {}),
      "homeport",
    ).filter(([command, path]) => {
      let help = "";
      command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
      return !help.includes(`Example:\n  ${path.replace("ci write", "ci")}`);
    });
    expect(lacking.map(([, path]) => path)).toEqual([]);
  });

  test.each([
    [["chekc"], 2, "Did you mean check?"],
    [["render", "home"], 2, "required option '-o, --out <dir>'"],
    [["check"], 2, "there are several stacks, and none is selected\n  Name one: home, work."],
    [["check", "hme"], 1, 'Did you mean "home"?'],
    [["up", "home"], 2, "there is no terminal to ask whether to deploy\n  Add --yes"],
    [["destroy", "home", "--delete-data"], 2, "Add --yes"],
    [["destroy", "hme", "--yes"], 1, 'Did you mean "home"?'],
    [["logs", "home", "reddis"], 1, 'Did you mean "redis"?'],
    [["secret", "show", "redis-pasword", "home"], 1, 'Did you mean "redis-password"?'],
  ])("%j exits with %i", async (args, code, message) => {
    const { exitCode, stderr } = await homeport({ "stacks/home.ts": SOUND, "stacks/work.ts": SOUND }, args);
    expect(stderr).toContain(message);
    expect(exitCode).toBe(code);
  });
});

describe.concurrent("without an engine", () => {
  test("up says so, and leaves nothing behind", async () => {
    const { exitCode, stderr, cwd } = await homeport({ "stacks/home.ts": SOUND }, ["up", "--yes"], {
      env: { PATH: "" },
    });
    expect([exitCode, stderr]).toEqual([
      1,
      "error: docker is not installed\n  See https://docs.docker.com/engine/install/.",
    ]);
    expect(existsSync(join(cwd, ".homeport"))).toBe(false);
  });

  test("doctor names each thing that is missing, and still checks the rest", async () => {
    const { exitCode, stdout } = await homeport({ "stacks/home.ts": SOUND }, ["doctor"], {
      env: { PATH: "", XDG_CACHE_HOME: process.env.PULUMI_HOME },
    });
    expect(exitCode).toBe(1);
    expect(stdout.match(/^\S \w+/gm)).toEqual(["✓ Node", "✗ Pulumi", "✓ State", "✗ Engine", "✗ Compose", "✓ Stack"]);
  });

  test("secret list says where each comes from, and shows no value", async () => {
    const source = stackSource(
      "home",
      'stack.add(redis()); for (const name of ["a", "b", "c"]) stack.requiredSecret(name);',
    );
    const files = {
      "stacks/home.ts": source,
      ".env": "A=hunter2",
      "Pulumi.home.yaml": "config: { 'secret:b': { secure: 'v1:x' } }",
    };
    expect(
      (await homeport(files, ["secret", "list"])).stdout.split("\n").map((line) => line.split(/ +/).join(" ")),
    ).toEqual([
      "SECRET SOURCE VARIABLE",
      "a .env A",
      "b config B",
      "c missing C",
      "redis-password generated HOMEPORT_SECRET_REDIS_PASSWORD",
    ]);
  });

  test("render replaces its own output, and never a file of the user's", async () => {
    const { cwd, exitCode, stderr } = await homeport({ "stacks/home.ts": SOUND, "compose.yaml": "mine" }, [
      "render",
      "--out",
      ".",
    ]);
    expect([exitCode, readFileSync(join(cwd, "compose.yaml"), "utf8")]).toEqual([1, "mine"]);
    expect(stderr).toContain("compose.yaml: homeport did not write this file");
    for (const _ of ["first", "again"]) {
      expect((await run([...HOMEPORT, "render", "--out", "out"], { cwd })).stdout).toBe("out/compose.yaml");
    }
  });
});
