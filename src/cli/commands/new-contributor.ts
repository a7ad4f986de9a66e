import { existsSync } from "node:fs";
import { join } from "node:path";
import { KEYWORDS } from "../../codegen/emit/typescript.ts";
import { camelCase, pascalCase } from "../../core/names.ts";
import { displayPath, HomeportError, UsageError } from "../../core/problem.ts";
import { writeText } from "../../core/text-file.ts";
import { Project } from "../../project/project.ts";
import { DEV_TOOLS } from "../init/dev-dependencies.ts";
import { installNote, manifestWithDevTools } from "../init/manifest.ts";
import { note, print } from "../terminal.ts";

/** The names that the two files use themselves. */
const TAKEN = /^(assert|test|expect|stack|plan|eval|arguments|undefined|proxy|image|testPlan|defineContributor)$/;

export async function run(name: string): Promise<undefined> {
  if (!/^[a-z][a-z0-9]*(-[a-z0-9]+)*$/.test(name) || name.length > 50) {
    throw new UsageError({
      message: `"${name}" cannot be the name of a contributor`,
      hint: 'Use up to 50 lower-case letters and digits, with single "-" between.',
    });
  }
  const folder = Project.around(process.cwd())?.folder ?? process.cwd();
  const plain = camelCase(name);
  const symbol = TAKEN.test(plain) || [...KEYWORDS].includes(plain) ? `${plain}Contributor` : plain;
  const files = [
    [join(folder, "contributors", `${name}.ts`), contributorSource(name, symbol)],
    [join(folder, "test/contributors", `${name}.test.ts`), testSource(name, symbol)],
  ] as const;
  const taken = files.find(([file]) => existsSync(file));
  if (taken) {
    throw new HomeportError({ message: "this file exists", place: { file: taken[0] }, hint: "Choose another name." });
  }
  const manifestFile = join(folder, "package.json");
  const manifest = existsSync(manifestFile) ? manifestWithDevTools(manifestFile) : undefined;
  for (const [file, source] of files) {
    writeText(file, source);
    print(displayPath(file));
  }
  if (!manifest)
    note(`There is no package.json here. Its test needs \`npm install --save-dev ${DEV_TOOLS.join(" ")}\`.`);
  else if (manifest.added.length > 0) {
    writeText(manifestFile, manifest.text);
    note(installNote(manifest.added));
  }
  note(`Run its test with \`npx vitest run ${name}\`, and use it with stack.add(${symbol}()).`);
}

function contributorSource(name: string, symbol: string): string {
  const options = `${pascalCase(name)}Options`;
  return `import { defineContributor } from "homeport";

export interface ${options} {
  readonly image?: string;
  /** By default, the instance's name. */
  readonly host?: string;
}

/** With this, a misspelt option is a mistake. */
const SCHEMA = { image: { type: ["string"] }, host: { type: ["string"] } };
const PORT = 80;

export const ${symbol} = defineContributor("${name}", (c, options: ${options}) => {
  const service = c.service("${name}", (s) =>
    s
      .image(options.image ?? "nginx:1.29-alpine")
      .mount(c.volume("${name}-data"), "/data")
      .environment({ ADMIN_PASSWORD_FILE: c.secret("admin").file })
      .healthcheck({ test: ["CMD", "wget", "-qO-", \`http://127.0.0.1:\${PORT}/\`] }),
  );
  return { service, url: c.route({ host: options.host ?? c.name, to: service.port(PORT) }) };
}, SCHEMA);
`;
}

function testSource(name: string, symbol: string): string {
  return `import { traefik as proxy } from "homeport/contributors";
import { testPlan } from "homeport/testing";
import { expect, test } from "vitest";
import { ${symbol} } from "../../contributors/${name}.ts";

test("two instances each have their own route and data", () => {
  const plan = testPlan((stack) => {
    stack.add(proxy({ name: "the-proxy", domain: "example.org" }));
    stack.add(${symbol}());
    stack.add(${symbol}({ name: "${name}-two" }));
  });
  expect(plan.routes).toEqual({
    "https://${name}.example.org": "${name}",
    "https://${name}-two.example.org": "${name}-two",
  });
  expect(plan.volumes).toEqual(["${name}-data", "${name}-two-data"].sort());
});
`;
}
