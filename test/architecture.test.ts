import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import ts from "typescript";
import { describe, expect, test } from "vitest";
import { HOMEPORT, run } from "./support/run.ts";
import { ROOT } from "./support/scratch.ts";

const BELOW_STACK = ["src/core", "generated/documents", "src/documents"];
const BELOW_ENGINE = [...BELOW_STACK, "src/stack", "src/command", "generated/clients"];
const PUBLIC = [
  "homeport",
  "homeport/compose",
  "homeport/traefik",
  "homeport/gitlab-rb",
  "homeport/gitlab-ci",
  "homeport/gitlab",
];

/** What each folder may import, besides itself and other people's packages. */
const ARROWS = {
  "src/core": [],
  "src/command": ["src/core"],
  generated: ["src/core", "src/command"],
  "src/gitlab": ["src/core", "generated/clients"],
  "src/testing.ts": ["src/core", "generated/documents", "src/documents", "src/stack"],
  "src/quality": ["src/core", "src/command", "src/documents"],
  "src/codegen": ["src/core", "src/command"],
  "src/documents": ["src/core", "generated/documents"],
  "src/stack": BELOW_STACK,
  "src/engine": BELOW_ENGINE,
  "src/backup": [...BELOW_ENGINE, "src/engine"],
  "src/pulumi": [...BELOW_ENGINE, "src/engine"],
  "src/cli": ["src", "generated"],
  "src/index.ts": ["src/core", "src/documents", "src/stack"],
  contributors: PUBLIC,
  stacks: [...PUBLIC, "homeport/contributors"],
};

const isIn = (path, folder) => path === folder || (!folder.startsWith("homeport") && path.startsWith(`${folder}/`));

const IMPORTS = ["src", "generated", "contributors", "stacks"]
  .flatMap((top) => readdirSync(join(ROOT, top), { recursive: true }).map((name) => `${top}/${name}`))
  .filter((file) => file.endsWith(".ts"))
  .flatMap((file) =>
    ts.preProcessFile(readFileSync(join(ROOT, file), "utf8")).importedFiles.map(({ fileName }) => ({
      file,
      target: fileName.startsWith(".") ? relative(ROOT, join(ROOT, dirname(file), fileName)) : fileName,
      isOurs: /^(\.|homeport(\/|$))/.test(fileName),
    })),
  );

function crossings(imports) {
  return imports.filter(({ file, target, isOurs }) => {
    const home = Object.keys(ARROWS).find((folder) => isIn(file, folder));
    return isOurs && !(home && [home, ...ARROWS[home]].some((folder) => isIn(target, folder)));
  });
}

const importersOf = (pattern) =>
  [...new Set(IMPORTS.filter(({ target }) => pattern.test(target)).map(({ file }) => dirname(file)))].sort();

describe("the architecture", () => {
  test("every import follows an arrow", () => {
    expect(IMPORTS.length).toBeGreaterThan(400);
    expect(crossings(IMPORTS)).toEqual([]);
  });

  test("an import against an arrow would be caught", () => {
    const wrong = [
      { file: "src/stack/plan.ts", target: "src/engine/engine.ts", isOurs: true },
      { file: "contributors/redis.ts", target: "src/stack/draft.ts", isOurs: true },
      { file: "src/cli/main.ts", target: "lab/engine.ts", isOurs: true },
    ];
    expect(crossings(wrong)).toEqual(wrong);
  });

  test("the package depends on exactly what it imports", () => {
    const { dependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
    const packages = IMPORTS.flatMap(({ target, isOurs }) =>
      isOurs ? [] : (/^(?!node:)(@[^/]+\/)?[^/]+/.exec(target)?.[0] ?? []),
    );
    expect([...new Set(packages)].sort()).toEqual([...Object.keys(dependencies), "@pulumi/pulumi"].sort());
  });

  test("only src/command starts processes", () => {
    expect(importersOf(/^(execa|(node:)?child_process)$/)).toEqual(["src/command"]);
  });

  test("the engine reaches Docker through the generated clients alone", () => {
    const sources = [...new Set(IMPORTS.map(({ file }) => file))].filter((file) => file.startsWith("src/engine/"));
    expect(sources.filter((file) => /\bexecute\(/.test(readFileSync(join(ROOT, file), "utf8")))).toEqual([]);
  });

  test("nothing below src/pulumi loads Pulumi", () => {
    expect(importersOf(/^@pulumi\//)).toEqual(["src/cli/pulumi", "src/pulumi"]);
  });

  test("generated/ is what the generator makes of schemas/", async () => {
    const { exitCode, all } = await run([...HOMEPORT, "generate", "--check"], { cwd: ROOT });
    expect(exitCode, all).toBe(0);
  });
});
