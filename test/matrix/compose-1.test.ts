import { dirname } from "node:path";
import { expect, test } from "vitest";
import { Deployment } from "../support/deployment.ts";
import { program } from "../support/programs.ts";
import { ROOT, scratchFolder } from "../support/scratch.ts";

test("Compose 1.29 is refused by the feature that it lacks, before anything changes", async () => {
  const stack = new Deployment("legacy");
  const env = { DOCKER_CONFIG: scratchFolder(), PATH: `${dirname(program("compose 1.29"))}:${stack.env.PATH}` };
  const { exitCode, stderr } = await stack.homeport(["up", "--yes", `${ROOT}stacks/starter.ts`], { env });
  expect([exitCode, stderr]).toEqual([1, expect.stringContaining("Compose 1.29.2 lacks configs with inline content")]);
  expect((await stack.pulumi(["stack", "history"])).stdout).toContain("never been updated");
});
