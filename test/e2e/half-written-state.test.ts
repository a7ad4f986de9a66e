// The real Pulumi, reading state that another is in the middle of writing.
import { rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { StackConfig } from "../../src/project/stack-config.ts";
import { exportState } from "../../src/pulumi/driver/checkpoint.ts";
import { Deployment, succeeded } from "../support/deployment.ts";
import { scratchFolder } from "../support/scratch.ts";

const stack = new Deployment("half-written");
const options = { cwd: stack.folder, env: stack.env };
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
  const unlucky = { ...options, env };

  const seed = await new StackConfig(stack.name, unlucky).seed();
  expect(await new StackConfig(stack.name, options).read()).toEqual({ "homeport:seed": seed, "test:word": "kept" });
  expect(await exportState(stack.name, unlucky)).toHaveProperty("manifest");
});

test("what a killed Pulumi left empty is named, and the advice works", async () => {
  writeFileSync(attributes, "");
  await expect(exportState(stack.name, options)).rejects.toThrow(/checkpoint: EOF.*\.json\.attrs.*delete it/s);
  rmSync(attributes);
  expect(await exportState(stack.name, options)).toHaveProperty("manifest");
});
