// The package as users get it: installed by npm into an empty folder, from a packed file and from a git URL.
import { appendFileSync, cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import ts from "typescript";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { Deployment, freePort, get } from "../support/deployment.ts";
import { program } from "../support/programs.ts";
import { run, succeed } from "../support/run.ts";
import { ROOT, scratchFolder } from "../support/scratch.ts";

const UNTRACKED = /^(node_modules|dist|coverage|\.git|\.homeport)$/;
const NPM = {
  NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS,
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_update_notifier: "false",
};
const tool = (name) => join(ROOT, "node_modules/.bin", name);
const checkout = scratchFolder();
let tarball;

beforeAll(async () => {
  cpSync(ROOT, checkout, { recursive: true, filter: (path) => !UNTRACKED.test(relative(ROOT, path)) });
  const git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"];
  for (const words of [["init"], ["add", "."], ["commit", "--message=test"]]) {
    await succeed([...git, ...words], { cwd: checkout });
  }
  symlinkSync(join(ROOT, "node_modules"), join(checkout, "node_modules"));
  // The install from git tries the build, so the packed file can have the one that is there.
  cpSync(join(ROOT, "dist"), join(checkout, "dist"), { recursive: true });
  await succeed(["npm", "pkg", "delete", "scripts.prepare"], { cwd: checkout, env: NPM });
  tarball = join(
    checkout,
    (await succeed(["npm", "pack", "--silent"], { cwd: checkout, env: NPM })).stdout.split("\n").at(-1),
  );
});

/** Installs the package into an empty folder, and starts a project there. */
async function newProject(name, source, node = process.execPath) {
  const stack = new Deployment(name);
  rmSync(stack.folder, { recursive: true });
  stack.folder = scratchFolder();
  Object.assign(stack.env, NPM, {
    PATH: `${dirname(node)}:${stack.env.PATH}`,
    PULUMI_BACKEND_URL: `file://${scratchFolder()}`,
  });
  onTestFinished(() => stack.discard());
  const sh = async (...argv) => (await succeed(argv, { cwd: stack.folder, env: stack.env })).stdout;
  await sh("npm", "install", "--prefix=.", source);
  await sh("npx", "homeport", "init", name);

  const file = join(stack.folder, `stacks/${name}.ts`);
  const port = await freePort();
  const edit = (from, to) => writeFileSync(file, readFileSync(file, "utf8").replace(from, to));
  edit("http: 8080, https: 8443", `http: false, https: ${port}`);
  const page = async () =>
    (await get(`https://hello.localhost:${port}/`, await sh("npx", "homeport", "secret", "show", "traefik-ca"))).body;
  const deploysBothWays = async () => {
    expect(await sh("npx", "homeport", "up", "--yes")).toMatch(/^hello +healthy/m);
    expect(await page()).toBe("Hello from homeport\n");
    edit("Hello from", "Plain Pulumi and");
    await stack.up();
    expect(await page()).toBe("Plain Pulumi and homeport\n");
  };
  return { stack, sh, deploysBothWays };
}

test("from a packed file, on this Node: it deploys, type-checks, and a newer package alone changes nothing", async () => {
  const { stack, sh, deploysBothWays } = await newProject("packed", tarball);
  await deploysBothWays();
  await sh(tool("tsc"));

  const newer = scratchFolder();
  await succeed(["tar", "-xf", tarball], { cwd: newer });
  await succeed(["npm", "version", "--no-git-tag-version", "--ignore-scripts", "99.0.0"], {
    cwd: join(newer, "package"),
  });
  appendFileSync(join(newer, "package/dist/bundle/provider.js"), "export const newer = true;\n");
  await succeed(["tar", "-czf", basename(tarball), "package"], { cwd: newer });
  await sh("npm", "install", join(newer, basename(tarball)));
  expect(await sh("npx", "homeport", "--version")).toBe("99.0.0");
  expect((await stack.pulumi(["preview", "--expect-no-changes"])).exitCode).toBe(0);
});

test("from a git URL, on Node 24: it is built, and draws a stack", async () => {
  const { sh } = await newProject("cloned", `git+file://${checkout}`, program("node 24"));
  expect(await sh("node", "--version")).toMatch(/^v24\./);
  expect(await sh("npx", "homeport", "graph")).toContain("hello");
});

test("publint and attw find nothing", async () => {
  const results = [
    await run([tool("publint"), "run", "--strict", tarball]),
    await run([tool("attw"), "--profile=esm-only", "--no-definitely-typed", tarball]),
  ];
  for (const { exitCode, all } of results) expect(exitCode, all).toBe(0);
});

test("it exports what it has promised to, and no more", async () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const entries = Object.entries(exports).filter(([path, { types }]) => types && !path.includes("*"));
  const compiled = ts.createProgram(
    entries.map(([, { types }]) => join(checkout, types)),
    { module: ts.ModuleKind.NodeNext, types: [] },
  );
  const checker = compiled.getTypeChecker();
  const lists = entries.map(([path, { types }]) => {
    const module = checker.getSymbolAtLocation(compiled.getSourceFile(join(checkout, types)));
    return `${join("homeport", path)}: ${checker
      .getExportsOfModule(module)
      .map(({ name }) => name)
      .sort()
      .join(" ")}\n`;
  });
  await expect(lists.join("\n")).toMatchFileSnapshot("../promises/exports.txt");
});
