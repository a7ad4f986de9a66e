import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { describe, expect, onTestFinished, test } from "vitest";
import { validate } from "../../src/documents/validate.ts";
import { homeportIn } from "../support/in-process.ts";
import { HOMEPORT } from "../support/run.ts";
import { ROOT, scratchProject, writeFiles } from "../support/scratch.ts";
import { typeErrors } from "../support/types.ts";

const SCHEMA = {
  type: "object",
  additionalProperties: false,
  required: ["name"],
  properties: {
    name: { type: "string" },
    "a.b": { enum: [1, "two"] },
    children: { type: "array", items: { $ref: "#" } },
    store: {
      oneOf: [
        { const: "none" },
        { $ref: "#/$defs/disk" },
        {
          type: "object",
          required: ["bucket"],
          additionalProperties: false,
          properties: { bucket: { type: "string" } },
        },
      ],
    },
  },
  $defs: {
    disk: {
      type: "object",
      required: ["path"],
      additionalProperties: false,
      properties: { path: { type: "string" }, size: { type: "integer" } },
    },
  },
};
const FILES = {
  "homeport.codegen.yaml":
    'out: out\ntools:\n  compose: { versions: ">=2.20" }\nschemas: { site: site.json }\ndata: { hosts: hosts.yaml }\n',
  "site.json": JSON.stringify(SCHEMA, null, 2),
  "hosts.yaml": 'nas: { ports: [22, 445], note: "*/ ${x} `y`" }\n',
};

function project(files) {
  const folder = scratchProject({ ...FILES, ...files });
  const outputs = () =>
    Object.fromEntries(
      readdirSync(join(folder, "out"), { recursive: true })
        .filter((name) => name.endsWith(".ts"))
        .map((name) => [name, readFileSync(join(folder, "out", name), "utf8")]),
    );
  return { folder, homeport: homeportIn(folder), outputs };
}

describe("generating", () => {
  test("gives clients for the chosen versions, types from a schema and constants from data", async () => {
    const { folder, homeport } = project();
    await homeport("generate");
    const use = `import { compose } from "./out/clients/compose.ts";
import { type Hosts, hosts } from "./out/data/hosts.ts";
import type { Site } from "./out/documents/site.ts";
export const port: 445 = hosts.nas.ports[1];
export const note: Hosts["nas"]["note"] = "*/ \${x} \`y\`";
export const sites: Site[] = [{ name: "a", store: "none", "a.b": 1 }, { name: "b", store: { path: "/", size: 1 } }, { name: "c", store: { bucket: "b" } }];
// @ts-expect-error
export const nameless: Site = {};
// @ts-expect-error: a size goes with a path
export const mixed: Site = { name: "a", store: { size: 1 } };
compose.up({ wait: true });
// @ts-expect-error: only Compose 1 had it
compose.ps({ q: true, all: true }).globals({ tlsverify: true });`;
    expect(await typeErrors({ "use.ts": use }, folder)).toBe("");

    const { siteModel } = await import(join(folder, "out/documents/site.ts"));
    expect(validate(siteModel, { name: "a", store: { bucket: "b" }, children: [{ anything: 1 }] })).toEqual([]);
    expect(validate(siteModel, { name: "a", store: { path: "/", size: "big" } })).toEqual([
      {
        path: ["store", "size"],
        message: 'must be a whole number, not "big"',
        code: "wrong-value",
        fields: { types: ["integer"] },
      },
    ]);
  });

  test("is deterministic, rewrites only what changed, and removes only its own stale files", async () => {
    const { folder, homeport, outputs } = project({ "out/clients/mine.ts": "// mine" });
    await homeport("generate");
    const elsewhere = project({ "out/clients/mine.ts": "// mine" });
    await elsewhere.homeport("generate");
    expect(elsewhere.outputs()).toEqual(outputs());

    const inode = () => statSync(join(folder, "out/clients/compose.ts")).ino;
    const before = inode();
    writeFiles(folder, {
      "hosts.yaml": "a: 1",
      "homeport.codegen.yaml": FILES["homeport.codegen.yaml"].replace(/schemas.*\n/, ""),
    });
    expect(await homeport("generate", "--check")).toMatchObject({
      exitCode: 1,
      stdout: "outdated out/data/hosts.ts\nstale out/documents/site.ts\n",
    });
    expect(outputs()).toEqual(elsewhere.outputs());
    expect((await homeport("generate")).stdout).toBe("wrote out/data/hosts.ts\nremoved out/documents/site.ts\n");
    expect([inode(), outputs()["clients/mine.ts"]]).toEqual([before, "// mine"]);
    expect((await homeport("generate", "--check")).exitCode).toBe(0);

    writeFiles(folder, { "out/data/hosts.ts": `${outputs()["data/hosts.ts"]}// edited` });
    expect((await homeport("generate")).stdout).toBe("wrote out/data/hosts.ts\n");
  });

  const catalog = readFileSync(join(ROOT, "schemas/compose.json"), "utf8");
  test.each([
    ["bad JSON", { "site.json": '{\n"a": 1,\n"b": }\n' }, /site\.json:3: HP101 not valid JSON/],
    ["bad YAML", { "hosts.yaml": "a: 1\na: 2" }, /hosts\.yaml:2:1: HP101 not valid YAML/],
    ["deep nesting", { "hosts.yaml": "[".repeat(100_000) }, /hosts\.yaml:1:\d+: HP101 .*nested more than 64/],
    [
      "an alias bomb",
      {
        "hosts.yaml": `a0: &a0 [x]\n${Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`).join("\n")}`,
      },
      /hosts\.yaml:1:1: HP101 .*aliases expand/,
    ],
    [
      "a dangling reference",
      { "site.json": '{\n"items":\n{ "$ref": "#/nowhere" } }' },
      /site\.json:3: HP103 "#\/nowhere" points at nothing/,
    ],
    ["an unknown type", { "site.json": '{\n"type": "text" }' }, /site\.json:2: HP103 "text" is not a JSON type/],
    [
      "a damaged catalog",
      { "schemas/compose.json": catalog.replace('"type":"boolean"', '"type":"boolen"') },
      /compose\.json:\d{3}: HP102 .* has an unknown type/,
    ],
    [
      "a newer catalog",
      { "schemas/compose.json": catalog.replace('"format": 1', '"format": 2') },
      /compose\.json:2: HP102 .*\n {2}Upgrade homeport/,
    ],
    [
      "a misspelt setting",
      { "homeport.codegen.yaml": "out: out\ntools:\n  compose: { version: 1 }" },
      /yaml:3: HP104 tools\.compose\.version is not a known setting\n {2}Did you mean "versions"/,
    ],
    [
      "an empty range",
      { "homeport.codegen.yaml": 'out: out\ntools:\n  compose: { versions: ">=90" }' },
      /yaml:3: HP104 no version of compose/,
    ],
    [
      "an unknown tool",
      { "homeport.codegen.yaml": "out: out\ntools:\n  dokcer:" },
      /yaml:3: HP105 .*\n {2}Did you mean "docker"/,
    ],
    ["a user's file in the way", { "out/data/hosts.ts": "// mine" }, /hosts\.ts:1: HP107/],
  ])("%s gives a code, file and line, and leaves the output whole", async (_, broken, message) => {
    const { folder, homeport, outputs } = project();
    await homeport("generate");
    writeFiles(folder, { "site.json": '{ "type": "string" }', ...broken });
    const before = outputs();
    expect(await homeport("generate")).toMatchObject({ exitCode: 1, stderr: expect.stringMatching(message) });
    expect(outputs()).toEqual(before);
  });

  test("--watch goes on after a broken input", async () => {
    const { folder, outputs } = project({ "homeport.codegen.yaml": "out: out\ndata: { hosts: hosts.yaml }" });
    const watcher = execa(HOMEPORT[0], [HOMEPORT[1], "generate", "--watch"], { cwd: folder, reject: false, all: true });
    onTestFinished(() => watcher.kill());
    let said = "";
    watcher.all.on("data", (chunk) => (said += chunk));
    const eventually = (read) => expect.poll(read, { timeout: 20_000 });
    await eventually(() => said).toContain("wrote out/data/hosts.ts");
    writeFiles(folder, { "hosts.yaml": "[" });
    await eventually(() => said).toContain("HP101");
    writeFiles(folder, { "hosts.yaml": "mended: true" });
    await eventually(() => outputs()["data/hosts.ts"]).toContain("mended: true");
  });
});

describe("explain", () => {
  const homeport = homeportIn(scratchProject());

  test("a flag", async () => {
    expect((await homeport("explain", "compose", "up", "--wait-timeout")).stdout).toBe(
      "compose up --wait-timeout\n  type      integer\n  versions  2.17.0 or later\n  see       https://docs.docker.com/reference/cli/docker/compose/up\n",
    );
  });

  test.each([
    [
      "compose-file services.healthcheck.start_interval",
      /^compose-file services\.\*\.healthcheck\.start_interval\n +type +string\n +versions +2\.20\.\d or later/,
    ],
    ["compose-file services.web.ports[0].target", /services\.\*\.ports\[\]\.target/],
    ["docker buildx build --push", /^buildx build --push\n +type +boolean/],
    ["docker run --pull=never", /values +always, missing, never\n +default +missing/],
    ["traefik-static providers.marathon", /versions +up to 2\.11\.53/],
    ["compose --diff 2.16 2.17", /^\+ up --wait-timeout$/m],
    ["docker container stop --diff 27.5 28", /^\+ container stop --timeout\n$/],
  ])("%s", async (words, expected) => {
    expect((await homeport("explain", ...words.split(" "))).stdout).toMatch(expected);
  });

  test.each([
    ["compose up --wait-timout", 1, 'Did you mean "--wait-timeout"?'],
    ["compose --diff 2.0 77", 1, 'has no version "77"'],
    ["compose --diff 2.0", 2, "--diff takes two versions"],
  ])("%s fails", async (words, exitCode, message) => {
    expect(await homeport("explain", ...words.split(" "))).toMatchObject({
      exitCode,
      stderr: expect.stringContaining(message),
    });
  });
});
