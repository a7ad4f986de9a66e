// The short way, in which `homeport` looks for changes by itself, against the real Pulumi.
import { cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { Project } from "../../src/project/project.ts";
import { PulumiCli } from "../../src/project/pulumi-cli/pulumi-cli.ts";
import { exportState } from "../../src/pulumi/driver/checkpoint.ts";
import { readStateFile } from "../../src/pulumi/driver/local-files.ts";
import { Deployment, succeeded } from "../support/deployment.ts";
import { EACH_ALONE, someDisturbances, whileDisturbed, writeUndisturbed } from "../support/disturbances.ts";
import { scratchFolder, writeFiles } from "../support/scratch.ts";

/** Runs a command, and tells what it changed and what it needed Pulumi for. */
async function observed(stack, args, env = {}) {
  const log = join(scratchFolder(), "log");
  const { stdout } = await succeeded(stack.homeport([...args, "--json"], { env: { ...env, HOMEPORT_LOG: log } }));
  const [run] = /"command":"pulumi [^"]* (up|preview) [^"]*"/.exec(readFileSync(log, "utf8")) ?? [];
  const changes = JSON.parse(stdout).changes.toSorted((a, b) => a.name.localeCompare(b.name));
  if (!run) return { changes, needed: "nothing" };
  return { changes, needed: run.includes("--refresh=false") ? "update" : "refresh and update" };
}

const up = async (stack, env) => {
  const { changes, needed } = await observed(stack, ["up", "--yes"], env);
  return [needed, ...changes.map(({ action, name }) => `${action} ${name}`)];
};

describe("a deployed stack", () => {
  let stack;
  beforeAll(async () => {
    stack = writeUndisturbed(new Deployment("ahead"));
    await up(stack);
  });
  afterAll(() => stack.discard());

  test("gets the same preview the short way as the long way", async () => {
    const agrees = (titles) =>
      whileDisturbed(stack, titles, async (needed) => {
        const [short, long] = await Promise.all([
          observed(stack, ["preview"]),
          observed(stack, ["preview"], { HOMEPORT_ALWAYS_PULUMI: "1" }),
        ]);
        expect([short, long.needed]).toEqual([{ changes: long.changes, needed }, "refresh and update"]);
      });
    const isThorough = process.env.LAB_STEPS === "all";
    const examples = (isThorough ? EACH_ALONE : [[], ["a secret is changed"]]).map((titles) => [titles]);
    const options = { examples, numRuns: isThorough ? 30 : 4, endOnFailure: true };
    await fc.assert(fc.asyncProperty(someDisturbances, agrees), options);
  });

  test("undoes what another machine has deployed through the same backend, also where only Pulumi can read that", async () => {
    const other = writeUndisturbed(new Deployment("ahead", { env: stack.env }));
    cpSync(join(stack.folder, "Pulumi.ahead.yaml"), join(other.folder, "Pulumi.ahead.yaml"));
    const file = join(other.folder, "stacks/ahead.ts");
    writeFiles(other.folder, { "stacks/ahead.ts": readFileSync(file, "utf8").replace("if (false)", "if (true)") });
    const compressed = { PULUMI_DIY_BACKEND_GZIP: "true" };
    await up(other, compressed);
    expect(await up(stack, compressed)).toEqual(expect.arrayContaining(["update", "delete extra"]));
    expect(await up(stack, compressed)).toEqual(["nothing"]);
  });

  test.each(["up --yes", "preview", "destroy --yes"])("refuses %s with a wrong passphrase", async (command) => {
    const wrong = await stack.homeport(command.split(" "), { env: { PULUMI_CONFIG_PASSPHRASE: "another" } });
    expect(wrong.exitCode).toBe(1);
    expect(wrong.stderr).toContain("the passphrase in PULUMI_CONFIG_PASSPHRASE does not open Pulumi.ahead.yaml");
  });

  test("is left to Pulumi if its program is not the standard one", async () => {
    writeFiles(stack.folder, { "Pulumi.js": 'import program from "homeport/program";\nexport default program;' });
    expect(await up(stack)).toEqual(["refresh and update"]);
  });
});

test("drift in a contributor's own resource is repaired, and its files are read as Pulumi reads them", async ({
  onTestFinished,
}) => {
  const stack = new Deployment("own-kind").write(`
    const web = stack.service("web", (s) => idle(s).environment({ KEY: stack.requiredSecret("key") }));
    stack.resource("flag", { module: "./flag.js", type: "Flag", inputs: { value: "on" }, after: [web] });`);
  onTestFinished(() => stack.discard().finally(() => vi.unstubAllEnvs()));
  writeFiles(stack.folder, {
    "flag.js": `export const Flag = {
      read: async (_, c) => ({ value: (await c.exec("web", ["cat", "/flag"])).trim() }),
      apply: async ({ value }, c) => void (await c.exec("web", ["tee", "/flag"], { stdin: value })),
    };`,
  });
  const key = ' "ü" \\ 12: yes\n😀';
  await succeeded(stack.pulumi(["config", "set", "--secret", "secret:key", key]));
  await up(stack);
  expect(await up(stack)).toEqual(["nothing"]);
  await stack.exec("web", "sh", "-c", "echo off > /flag");
  expect(await up(stack)).toEqual(["refresh and update", "update flag"]);

  vi.stubEnv("PULUMI_CONFIG_PASSPHRASE", stack.env.PULUMI_CONFIG_PASSPHRASE);
  const project = new Project(stack.folder);
  const state = join(stack.folder, "state");
  const exported = await exportState(new PulumiCli(project, stack.name, stack.env), { secrets: true });
  expect((await readStateFile(state, project, stack.name, { secrets: true })).resources).toEqual(exported.resources);
  rmSync(join(state, ".pulumi/stacks"), { recursive: true });
  expect(await readStateFile(state, project, stack.name, { secrets: true })).toBeUndefined();
});
