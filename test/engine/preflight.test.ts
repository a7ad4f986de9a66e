import { expect, test } from "vitest";
import { destroy } from "../../src/operations/destroy.ts";
import { CONFIG } from "../../src/project/config.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

const NEW_SECRETS = "its generated secrets will be new ones";
const appWith = (volume) =>
  `stack.service("app", (s) => idle(s).environment({ KEY: stack.secret("key") }).mount(${volume}, "/data"));`;

test("a stack that has lost its seed is warned if it has data, and another stack's volume is not that", async () => {
  const first = twinDeployment("first").write(appWith('stack.volume("data")'));
  await first.up();
  expect(first.said).not.toContain(NEW_SECRETS);

  await first.run(destroy);
  const second = twinDeployment("second", first.twin);
  await second.write(appWith('stack.volume("data", { external: true, name: "first_data" })')).up();
  expect(second.said).not.toContain(NEW_SECRETS);

  await second.run(destroy);
  await first.standIn.config.remove(CONFIG.seed);
  await first.up();
  expect(first.said).toContain(NEW_SECRETS);
});

test("a seed that looks like a number is deployed with", async () => {
  const stack = twinDeployment("binary").write(appWith('stack.volume("data")'));
  const seed = `0b${"10".repeat(31)}`;
  await stack.standIn.config.set(CONFIG.seed, seed);
  await stack.up();
  expect(stack.selected.config[CONFIG.seed]).toBe(seed);
});
