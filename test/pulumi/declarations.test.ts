import { expect, test } from "vitest";
import { digest } from "../../src/core/data.ts";
import { declareResources } from "../../src/pulumi/declarations.ts";
import { buildPlan } from "../../src/stack/plan/build-plan.ts";
import homelab from "../../stacks/homelab.ts";
import { ROOT } from "../support/scratch.ts";

// A change here is a diff, and most likely a restart, for everyone who upgrades the package. That includes a default image.
test.each([
  ["compose", {}],
  ["swarm", { swarm: true }],
])("what a stack puts into state stays as it was released, on %s", async (name, options) => {
  const plan = buildPlan(homelab, { ...options, folder: ROOT }).unwrap();
  const deployment = { plan, values: {}, stackLabel: "test", projectFolder: ROOT, pulledIds: new Map() };
  const lines = [...(await declareResources(deployment)).values()].map(
    ({ type, name, inputs }) => `${digest(inputs)} ${type} ${name}\n`,
  );
  await expect(lines.join("")).toMatchFileSnapshot(`../promises/state-on-${name}.txt`);
});
