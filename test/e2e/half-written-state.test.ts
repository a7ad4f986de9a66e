// The real Pulumi, reading state that another is in the middle of writing.
import { rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { beforeAll, expect, test, vi } from "vitest";
import { Project } from "../../src/project/project.ts";
import { PulumiCli } from "../../src/project/pulumi-cli/pulumi-cli.ts";
import { StackConfig } from "../../src/project/stack-config.ts";
import { exportState } from "../../src/pulumi/driver/checkpoint.ts";
import { Deployment, succeeded } from "../support/deployment.ts";
import { scratchFolder } from "../support/scratch.ts";

const stack = new Deployment("half-written");
const project = new Project(stack.folder);
const pulumi = new PulumiCli(project, stack.name, stack.env);
const attributes = join(stack.folder, "state/.pulumi/stacks/test/half-written.json.attrs");

/** Every other start of Pulumi finds the attributes empty. */
const UNLUCKY_PULUMI = `#!/bin/sh
if [ -s "$ATTRIBUTES" ]; then mv "$ATTRIBUTES" "$0.kept"; : > "$ATTRIBUTES"; else mv "$0.kept" "$ATTRIBUTES"; fi
PATH="\${PATH#*:}" exec pulumi "$@"
`;

beforeAll(() => succeeded(stack.pulumi(["config", "set", "word", "kept"])));

test("a seed is stored, and state is read, beside an update that is writing", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "pulumi"), UNLUCKY_PULUMI, { mode: 0o755 });
  const env = { ...stack.env, ATTRIBUTES: attributes, PATH: folder + delimiter + stack.env.PATH };
  const unlucky = new PulumiCli(project, stack.name, env);
  vi.stubEnv("PULUMI_CONFIG_PASSPHRASE", stack.env.PULUMI_CONFIG_PASSPHRASE);
  const configOf = (cli) => new StackConfig(project, stack.name, async () => cli);

  const seed = await configOf(unlucky).seed();
  expect(await configOf(pulumi).read()).toEqual({ "homeport:seed": seed, "test:word": "kept" });
  expect(await exportState(unlucky)).toHaveProperty("manifest");
});

test("what a killed Pulumi left empty is named, and the advice works", async () => {
  writeFileSync(attributes, "");
  await expect(exportState(pulumi)).rejects.toThrow(/checkpoint: EOF.*\.json\.attrs.*delete it/s);
  rmSync(attributes);
  expect(await exportState(pulumi)).toHaveProperty("manifest");
});
