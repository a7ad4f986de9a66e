// The files of a new project.

export function projectFiles(name: string): Record<string, string> {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: "nodenext",
    target: "es2023",
    types: ["node"],
    allowImportingTsExtensions: true,
    skipLibCheck: true,
  };
  return {
    "Pulumi.yaml": `name: ${JSON.stringify(name)}
description: Deploys stacks/NAME.ts, where NAME is the Pulumi stack
main: Pulumi.js
runtime:
  name: nodejs
  options:
    typescript: false
options:
  # So that every preview sees drift.
  refresh: always
`,
    "Pulumi.js": 'export { default } from "homeport/program";\n',
    "tsconfig.json": `${JSON.stringify({ compilerOptions, include: ["stacks", "contributors", "test"] }, null, 2)}\n`,
  };
}

export const IGNORED = ["node_modules/", ".homeport/", ".env"];

export function exampleFiles(name: string): Record<string, string> {
  return {
    [`stacks/${name}.ts`]: `import { defineStack } from "homeport";
import { traefik } from "homeport/contributors";
import { hello } from "../contributors/hello.ts";

export default defineStack("${name}", (stack) => {
  // On a server, give your own domain, and leave out the address and the ports.
  stack.add(traefik({ domain: "localhost", address: "127.0.0.1", ports: { http: 8080, https: 8443 } }));
  stack.add(hello({ greeting: "Hello from homeport" }));
});
`,
    "contributors/hello.ts": `import { defineContributor } from "homeport";

const PORT = 8000;

/** A contributor of your own: one page, served through the stack's proxy. */
export const hello = defineContributor("hello", (c, options: { readonly greeting: string }) => {
  const page = c.service("hello", (s) =>
    s
      .image("busybox:1.37")
      .command(["httpd", "-f", "-p", String(PORT), "-h", "/www"])
      .init(true)
      .file("/www/index.html", \`\${options.greeting}\\n\`)
      .healthcheck({ test: ["CMD", "wget", "-qO-", \`http://127.0.0.1:\${PORT}/\`] }),
  );
  return { url: c.route({ host: c.name, to: page.port(PORT) }) };
});
`,
  };
}
