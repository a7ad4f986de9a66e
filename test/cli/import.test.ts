import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { PROJECTS } from "../support/compose-projects.ts";
import { homeportIn } from "../support/in-process.ts";
import { scratchFolder, scratchProject, writeFiles } from "../support/scratch.ts";
import { typeErrors } from "../support/types.ts";

async function imported(files, ...flags) {
  const folder = scratchFolder(files);
  const result = await homeportIn(folder)("import", "compose.yaml", "--out=home.ts", "-p", "home", ...flags);
  const file = join(folder, "home.ts");
  return { ...result, code: existsSync(file) ? readFileSync(file, "utf8") : undefined };
}

const SAMPLE = `x-quiet: &quiet
  logging: { driver: none }
services:
  # The site.
  web:
    <<: *quiet
    image: "wéb:\${TAG}"
    environment:
      - PRICE=$$5 # in dollars
    volumes: [data:/data]
volumes:
  data:
`;

test("the stack file keeps comments and shared blocks, and refers to variables", async () => {
  expect((await imported({ "compose.yaml": SAMPLE, ".env": "TAG=private" })).code).toBe(`// Imported from compose.yaml.
import { defineStack, interpolated } from "homeport";

const quiet = { logging: { driver: "none" } } as const;

const OPTIONS = {
  // Relative paths start here, and .env is read from here.
  folder: ".",
  // Remove this to give services a restart policy and log rotation where they have none. That restarts them.
  defaults: {},
  // A service stays on the default network when you give it a route or a database.
  keepDefaultNetwork: true,
};

export default defineStack("home", (stack) => {
  stack.volume("data");

  // The site.
  stack.service("web", {
    ...quiet,
    image: interpolated("wéb:\${TAG}"),
    environment: {
      PRICE: "$5", // in dollars
    },
    volumes: ["data:/data"],
  });
}, OPTIONS);
`);
});

test("every imported project type-checks", async () => {
  const folder = scratchProject();
  const sources = {};
  for (const [index, files] of Object.values(PROJECTS).entries()) {
    writeFiles(join(folder, `project${index}`), files);
    await homeportIn(folder)("import", `project${index}`, `--out=stack${index}.ts`);
    sources[`stack${index}.ts`] = readFileSync(join(folder, `stack${index}.ts`));
  }
  expect(await typeErrors(sources, folder)).toBe("");
});

test.each([
  ["a byte-order mark", `\ufeff${SAMPLE}`],
  ["CRLF", SAMPLE.replaceAll("\n", "\r\n")],
  ["UTF-16", Buffer.from(`\ufeff${SAMPLE}`, "utf16le")],
])("a file with %s reads like a clean one", async (_, content) => {
  expect((await imported({ "compose.yaml": content })).code).toBe((await imported({ "compose.yaml": SAMPLE })).code);
});

describe("bad input is refused with its place, and nothing is written", () => {
  const bomb = [..."bcdefghij"].map(
    (name, index) => `x-${name}: &${name} [${Array(9).fill(`*${"abcdefghi"[index]}`)}]`,
  );
  test.each([
    ["bad YAML", "services:\n  web:\n    image: a: b\n", /compose.yaml:3:12: not valid YAML/],
    ["a tab", "services:\n\tweb: {}\n", /compose.yaml:2:1: .*[Tt]ab/],
    ["a repeated key", "services:\n  a: {}\n  a: {}\n", /compose.yaml:3:3: /],
    ["a misspelt setting", "services:\n  web:\n    imagee: a\n", /compose.yaml:3:5: .*imagee.*Did you mean "image"/s],
    ["a broken variable", "services:\n  web:\n    image: ${TAG\n", /compose.yaml:3:5: in services.web.image/],
    ["a version 1 file", "web:\n  image: a\n", /version 1 file/],
    ["nothing", "", /empty/],
    ["a cycle of extends", "services:\n  a: { extends: b }\n  b: { extends: a }\n", /extend each other/],
    ["a cycle of includes", "include: [compose.yaml]\n", /include each other/],
    ["a missing include", "include: [gone.yaml]\n", /gone.yaml/],
    ["too many aliases", `x-a: &a [x]\n${bomb.join("\n")}\n`, /aliases expand to more than/],
    ["too deep a nesting", `x-a: ${"[".repeat(50_000)}${"]".repeat(50_000)}`, /64 levels/],
    ["too large a file", "#".repeat(9 * 2 ** 20), /8 MiB/],
  ])("%s", async (_, content, message) => {
    const { exitCode, stderr, code } = await imported({ "compose.yaml": content });
    expect({ exitCode, stderr, code }).toEqual({
      exitCode: 1,
      stderr: expect.stringMatching(message),
      code: undefined,
    });
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});

test("a stack file is overwritten only with --force", async () => {
  const files = { "compose.yaml": SAMPLE, "home.ts": "mine" };
  expect(await imported(files)).toMatchObject({ exitCode: 1, code: "mine" });
  expect((await imported(files, "--force")).code).toContain("defineStack");
});
