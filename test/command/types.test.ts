import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { ROOT, scratchProject } from "../support/scratch.ts";
import { typeErrors } from "../support/types.ts";

test("wrong commands, flags and values do not compile", async () => {
  const right = [
    'docker.container.run({ image: "a", rm: true, env: { A: 1 }, publish: ["80:80"], memory: "1g", healthInterval: "1m30s", pull: "never" })',
    'docker.buildx.build().path(".").push().tag("a").globals({ builder: "b" })',
    'compose.up({ wait: false }).waitTimeout(5).run().then((result) => result.ok || result.error.kind === "timeout")',
    "docker.ps().run().then((result) => result.andThen(dockerOutput.ps).map(([first]) => first.Names.length))",
    'glab.mr.list({ label: ["a"], perPage: 5 })',
  ];
  const wrong = [
    "docker.container.lss()",
    "docker.ps({ al: true })",
    'docker.ps({ all: "yes" })',
    'docker.ps({ last: "3" })',
    'docker.ps({ context: "a global flag" })',
    "docker.ps().globals({ all: true })",
    "docker.run({ rm: true })",
    'docker.run({ image: "a", pull: "sometimes" })',
    'docker.run({ image: "a", healthInterval: "10" })',
    'docker.run({ image: "a", memory: "lots" })',
    "docker.buildx.version({ short: true })",
    "compose.up().waitTimeout()",
    "compose.up().wiat()",
    'packer.build({ template: "t", onError: "ignore" })',
    "compose.up().run().then((result) => result.value)",
  ];
  const imports = ["docker", "compose", "glab", "packer"].map(
    (name) => `import { ${name} } from "homeport/clients/${name}";`,
  );
  const source = [
    ...imports,
    'import { dockerOutput } from "homeport/command";',
    ...right,
    ...wrong.map((line) => `// @ts-expect-error\n${line}`),
  ];
  expect(await typeErrors({ "use.ts": source.join(";\n") })).toBe("");
});

test("hovering shows type, default, versions and a link, on an option and on its method", () => {
  const source =
    'import { compose } from "homeport/clients/compose";\ncompose.up({ waitTimeout: 1 }).pull("never").noColor();\nimport { docker } from "homeport/clients/docker";\ndocker.build({ disableContentTrust: true }); docker.stop({ time: 1 });';
  const file = join(scratchProject({ "use.ts": source }), "use.ts");
  const service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => ({ module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, types: [] }),
    getScriptFileNames: () => [file],
    getScriptVersion: () => "1",
    getScriptSnapshot: (name) => ts.ScriptSnapshot.fromString(readFileSync(name, "utf8")),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
  });
  const hover = (word) => {
    const { documentation, tags = [] } = service.getQuickInfoAtPosition(file, source.indexOf(word));
    return [
      ts.displayPartsToString(documentation),
      ...tags.map(({ name, text }) => `@${name} ${ts.displayPartsToString(text)}`),
    ].join("\n");
  };
  expect(hover("waitTimeout")).toBe(
    "`--wait-timeout` (integer)\n@since 2.17.0\n@see https://docs.docker.com/reference/cli/docker/compose/up",
  );
  expect(hover("pull")).toContain("`--pull` (string)\n@default policy\n@since 2.8.0");
  expect(hover("disableContentTrust")).toContain("@until 28.5.2");
  expect(hover("time:")).toContain("@deprecated since 28.5.1");
});

test("importing one client loads no other", () => {
  const folder = join(ROOT, "dist/generated/clients");
  for (const name of readdirSync(folder).filter((file) => file.endsWith(".js"))) {
    const imports = ts
      .preProcessFile(readFileSync(join(folder, name), "utf8"))
      .importedFiles.map(({ fileName }) => fileName);
    expect(imports).toEqual(["../../src/command/runtime.js"]);
  }
});
