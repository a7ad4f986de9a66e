import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import ts from "typescript";
import { describe, expect, test } from "vitest";
import { groupBy, mapValues } from "../src/core/data.ts";
import { findCycles } from "../src/core/graph.ts";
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
  "src/secrets": [...BELOW_STACK, "src/stack"],
  "src/import": [...BELOW_STACK, "src/codegen"],
  "src/engine": [...BELOW_ENGINE, "src/registry/credentials.ts"],
  "src/backup": [...BELOW_ENGINE, "src/engine"],
  "src/server": [...BELOW_ENGINE, "src/engine", "src/backup"],
  "src/project": [...BELOW_ENGINE, "src/engine", "src/secrets", "src/backup"],
  "src/pulumi": [...BELOW_ENGINE, "src/engine", "src/secrets", "src/backup", "src/project"],
  "src/registry": ["src/core", "src/command"],
  "src/updates": [...BELOW_STACK, "src/stack", "src/engine/preflight/upgrade-path.ts", "src/registry"],
  "src/operations": [
    ...BELOW_ENGINE,
    "src/engine",
    "src/secrets",
    "src/backup",
    "src/project",
    "src/pulumi",
    "src/registry",
    "src/updates",
  ],
  "src/cli": ["src", "generated/documents"],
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

/** The files under a folder whose text matches. */
const filesWith = (folder, pattern) =>
  [...new Set(IMPORTS.map(({ file }) => file))].filter(
    (file) => isIn(file, folder) && pattern.test(readFileSync(join(ROOT, file), "utf8")),
  );

const importersOf = (pattern) =>
  [...new Set(IMPORTS.filter(({ target }) => pattern.test(target)).map(({ file }) => dirname(file)))].sort();

/** What only a shell would make sense of: its keywords, its redirections, its special parameters, and lists of commands. */
const SHELL_SYNTAX =
  /; (then|do)\b|^\s*set -e|[ \d]>&\d|> ?\/dev\/null| "\$[@\d]"|\$\([a-z]+ |\w (&&|\|\|) [a-z[]|^(cat|find|tar|rm|cp) .*[>|]/m;

/** The strings in a module that are shell scripts, by their syntax or by the `-c` before them. */
function scriptsIn(code) {
  const found = [];
  const isString = (node) => ts.isStringLiteralLike(node) || ts.isTemplateExpression(node);
  const textOf = (node) =>
    node.text ?? [node.head, ...node.templateSpans.map(({ literal }) => literal)].map(textOf).join("x");
  const visit = (node) => {
    const siblings = node.parent?.elements ?? [];
    const [shell, flag] = [2, 1].map((back) => siblings[siblings.indexOf(node) - back]?.text);
    const isFirstArgument = node.parent?.expression?.text === "shellCommand" && node.parent.arguments?.[0] === node;
    const isRun = isFirstArgument || (/sh$/.test(shell) && /^-e?c$/.test(flag));
    if (isString(node) && (isRun || SHELL_SYNTAX.test(textOf(node)))) found.push(node.getText());
    else ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile("module.ts", code, ts.ScriptTarget.Latest, true));
  return found;
}

describe("the architecture", () => {
  test("every import follows an arrow", () => {
    expect(IMPORTS.length).toBeGreaterThan(400);
    expect(crossings(IMPORTS)).toEqual([]);
  });

  test("an import against an arrow would be caught", () => {
    const wrong = [
      { file: "src/stack/plan/plan.ts", target: "src/engine/docker/engine.ts", isOurs: true },
      { file: "contributors/redis.ts", target: "src/stack/define/draft.ts", isOurs: true },
      { file: "src/operations/restore.ts", target: "src/cli/terminal.ts", isOurs: true },
      { file: "src/cli/main.ts", target: "lab/engine.ts", isOurs: true },
    ];
    expect(crossings(wrong)).toEqual(wrong);
  });

  test("no file imports itself by way of others, not even for a type", () => {
    const imports = Object.fromEntries(groupBy(IMPORTS, ({ file }) => file));
    const graph = mapValues(imports, (all) => all.map(({ target }) => target));
    expect(graph["src/stack/plan/build-plan.ts"]).toContain("src/stack/plan/assemble.ts");
    expect(findCycles(new Map(Object.entries(graph)))).toEqual([]);
  });

  test("the command line takes only types from the engine and from Pulumi", () => {
    const running =
      /^import (?!type )[^;]*\/(engine\/|pulumi\/|pulumi-cli\/)[^;]*;|\b(orchestrator|engine|pulumi)\.\w+[.(]/m;
    expect(filesWith("src/operations", running)).toContain("src/operations/restore.ts");
    expect(filesWith("src/cli", running)).toEqual([]);
  });

  test("each file at the top of src/operations is something that a user asks for", () => {
    const atTop = readdirSync(join(ROOT, "src/operations")).filter((name) => name.endsWith(".ts"));
    const askedFor = IMPORTS.filter(({ file }) => isIn(file, "src/cli")).map(({ target }) => target);
    expect(atTop).toContain("restore.ts");
    expect(atTop.filter((name) => !askedFor.includes(`src/operations/${name}`))).toEqual([]);
  });

  test("operations and all below them print nothing", () => {
    const printing = /process\.std(out|err)\.write|console\./;
    // A provider's standard error is its only way to Pulumi.
    expect(
      ["engine", "backup", "secrets", "registry", "updates", "project", "pulumi", "operations"].flatMap((name) =>
        filesWith(`src/${name}`, printing),
      ),
    ).toEqual(["src/pulumi/context.ts", "src/pulumi/heartbeat.ts"]);
  });

  test("outside compose/ and swarm/, the engine does not ask which of them it is on", () => {
    const asking = filesWith("src/engine", /\.swarm\b|["/](compose|swarm)\/orchestrator|"\.\.?\/(compose|swarm)\//);
    expect(asking.filter((file) => !/^src\/engine\/(compose|swarm)\//.test(file))).toEqual(["src/engine/open.ts"]);
  });

  test("the package depends on exactly what it imports", () => {
    const { dependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
    const packages = IMPORTS.flatMap(({ target, isOurs }) =>
      isOurs ? [] : (/^(?!node:)(@[^/]+\/)?[^/]+/.exec(target)?.[0] ?? []),
    );
    expect([...new Set(packages)].sort()).toEqual([...Object.keys(dependencies), "@pulumi/pulumi"].sort());
  });

  test("no shell script is in a string, where shellcheck would not read it", () => {
    // The templates are lines of the user's own pipeline.
    const exempt = ["generated", "src/documents/gitlab-ci/templates.ts"];
    const files = [...new Set(IMPORTS.map(({ file }) => file))].filter(
      (file) => !exempt.some((one) => isIn(file, one)),
    );
    const found = files.flatMap((file) =>
      scriptsIn(readFileSync(join(ROOT, file), "utf8")).map((text) => `${file}: ${text}`),
    );
    expect(found).toEqual([]);
  });

  test.each([
    'run(["sh", "-ec", "ls"])',
    "run(shellCommand(`ls ${folder}`))",
    "const a = `for one in ${all}; do echo $one; done`",
    'const a = "sync -f /a || sync"',
  ])("a script such as %s would be caught", (code) => {
    expect(scriptsIn(code)).toHaveLength(1);
  });

  test("only src/command starts processes", () => {
    expect(importersOf(/^(execa|(node:)?child_process)$/)).toEqual(["src/command"]);
  });

  test("the engine starts Docker through the generated clients alone", () => {
    expect(filesWith("src/engine", /\bexecute\(/)).toEqual([]);
  });

  test("only src/engine/docker has Docker's clients and its socket", () => {
    const raw =
      /^import (?!type )[^;]*(clients\/(docker|compose|podman)\.ts|drivers\/(?!index)\w+\.ts)"|\bsocketPath\b/m;
    const users = [...filesWith("src", raw), ...filesWith("contributors", raw)];
    expect(users).toContain("src/engine/docker/drivers/client.ts");
    expect(users.filter((file) => !isIn(file, "src/engine/docker"))).toEqual([]);
  });

  test("only src/pulumi loads Pulumi's SDK", () => {
    expect(importersOf(/^@pulumi\//)).toEqual(["src/pulumi"]);
  });

  test("generated/ is what the generator makes of schemas/", async () => {
    const { exitCode, all } = await run([...HOMEPORT, "generate", "--check"], { cwd: ROOT });
    expect(exitCode, all).toBe(0);
  });
});
