// What a stack's code is told by Pulumi's real SDK, when a command runs it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { pulumiScript } from "../support/pulumi-script.ts";
import { HOMEPORT, run } from "../support/run.ts";
import { scratchFolder, scratchProject } from "../support/scratch.ts";

const IMPORTS = `import { writeFileSync } from "node:fs";
import * as pulumi from "@pulumi/pulumi";
import { defineStack } from "homeport";`;
/** As Pulumi wrote it for the passphrase "for tests". */
const SALT = "encryptionsalt: v1:RZG6AOz6QDQ=:v1:wnpVZuO8L3xzhjyw:ynpnyP4hmsA0Xe2akSf7ZKDQs4Chcg==";

/** It fails if a command starts Pulumi, unless there is a script for that. */
function projectWith(files, script = "exit 1") {
  const folder = scratchProject(files);
  const pulumi = pulumiScript(script);
  const env = { PATH: pulumi.PATH, XDG_CACHE_HOME: scratchFolder() };
  return {
    pulumi,
    homeport: (args, more) => run([...HOMEPORT, ...args], { cwd: folder, env: { ...env, ...more } }),
    answers: (stack) => JSON.parse(readFileSync(join(folder, `${stack}.json`), "utf8")),
  };
}

describe.concurrent("a stack's code", () => {
  test("gets its own answers under --all, in every kind of module that it imports", async () => {
    const READ = 'new pulumi.Config().require("env")';
    const { homeport, answers, pulumi } = projectWith({
      "Pulumi.production.yaml": "config: { homeport:file: shop.ts, test:env: prod }",
      "Pulumi.staging.yaml": "config: { homeport:file: shop.ts, env: stage }",
      "typescript.ts": `${IMPORTS}\nawait new Promise((resolve) => setTimeout(resolve, 5));\nexport default ${READ};`,
      "module.js": `${IMPORTS}\nexport default ${READ};`,
      "inner.cjs": `const pulumi = require("@pulumi/pulumi");\nmodule.exports = ${READ};`,
      "outer.cjs": 'module.exports = require("./inner.cjs");',
      "lib/node_modules/settings/package.json": '{ "type": "module", "main": "index.js" }',
      "lib/node_modules/settings/index.js": `${IMPORTS}\nexport default ${READ};`,
      "lib/package.ts": 'export { default } from "settings";',
      "shop.ts": `${IMPORTS}
import a from "./typescript"; import b from "./module.js"; import c from "./outer.cjs"; import d from "./lib/package.ts";
const stack = pulumi.getStack();
export default defineStack("shop-" + a, () => {
  const seen = [a, b, c, d, ${READ}, pulumi.getStack(), pulumi.getProject(), pulumi.getOrganization()];
  writeFileSync(stack + ".json", JSON.stringify(seen));
});`,
    });
    const { all } = await homeport(["status", "--all"]);
    expect(answers("production"), all).toEqual([...Array(5).fill("prod"), "production", "test", "organization"]);
    expect(answers("staging")).toEqual([...Array(5).fill("stage"), "staging", "test", "organization"]);
    expect(pulumi.calls()).toEqual([]);
  });

  test("finds a neighbour by the name that the neighbour's own config gives it", async () => {
    const { homeport } = projectWith({
      "Pulumi.front.yaml": "config: { name: edge }",
      "Pulumi.wiki.yaml": "config: { name: wiki }",
      "name.ts": `${IMPORTS}\nexport default new pulumi.Config().require("name");`,
      "stacks/front.ts": `${IMPORTS}\nimport { postgres } from "homeport/contributors"; import name from "../name.ts";
export default defineStack(name, (stack) => void stack.add(postgres({ shared: true })));`,
      "stacks/wiki.ts": `${IMPORTS}\nimport { sharedPostgres } from "homeport/contributors"; import name from "../name.ts";
export default defineStack(name, (stack) => void stack.add(sharedPostgres({ stack: "edge" })).database("wiki"));`,
    });
    const { exitCode, all } = await homeport(["check", "wiki"]);
    expect(exitCode, all).toBe(0);
  });

  test("needs the passphrase only for a secret that it reads, and never goes on with a default", async () => {
    const reading = (key) => `${IMPORTS}
let value = "default";
try { value = new pulumi.Config("app").get("${key}") ?? value; } catch {}
export default defineStack("a", () => writeFileSync("${key}.json", JSON.stringify(value)));`;
    const config = `${SALT}\nconfig: { app:plain: text, app:token: { secure: "v1:a:b" } }`;
    const { homeport, answers } = projectWith({
      "Pulumi.plain.yaml": config,
      "Pulumi.token.yaml": config,
      "stacks/plain.ts": reading("plain"),
      "stacks/token.ts": reading("token"),
    });
    const [plain, token] = await Promise.all([homeport(["check", "plain"]), homeport(["check", "token"])]);
    expect(answers("plain"), plain.all).toBe("text");
    expect(token.stderr).toMatch(/reads the config value app:token, which cannot be had.*its passphrase is not here/s);
    expect(token.exitCode).toBe(1);
    expect(() => answers("token")).toThrow("ENOENT");
  });

  test("gets the config of an ESC environment from Pulumi, and its file and its engine too", async () => {
    const told = { "homeport:file": "shop.ts", "homeport:host": "unix:///from-esc.sock", "test:env": "stage" };
    const json = JSON.stringify(Object.fromEntries(Object.entries(told).map(([key, value]) => [key, { value }])));
    const { homeport, answers, pulumi } = projectWith(
      {
        "Pulumi.staging.yaml": "environment: [shop/staging]",
        "shop.ts": `${IMPORTS}\nwriteFileSync("staging.json", JSON.stringify(new pulumi.Config().get("env")));
export default defineStack("shop", () => {});`,
      },
      `[ "$2" != config ] || echo '${json}'`,
    );
    expect((await homeport(["status", "staging"])).stderr).toContain("from-esc.sock");
    expect(answers("staging")).toBe("stage");
    expect(pulumi.calls().filter((call) => call.includes("config"))).toEqual([
      "--non-interactive config --show-secrets --json --stack=staging",
    ]);
  });

  test("is not run at all if its environment cannot be opened", async () => {
    const { homeport } = projectWith(
      { "Pulumi.s.yaml": "environment: [shop/staging]", "stacks/s.ts": 'throw new Error("it ran");' },
      `[ "$2" != config ] || { echo "error: environment not found" >&2; exit 255; }`,
    );
    expect(await homeport(["check"])).toMatchObject({
      exitCode: 1,
      stderr: "error: Pulumi failed: environment not found",
    });
  });
});
