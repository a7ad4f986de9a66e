import { expect, test, vi } from "vitest";
import { SelectedStack } from "../../src/project/selected-stack.ts";
import { SecretSupply } from "../../src/secrets/supply.ts";
import { homeportIn } from "../support/in-process.ts";
import { planOf } from "../support/plans.ts";
import { scratchFolder, scratchProject } from "../support/scratch.ts";

const plan = planOf((stack) => stack.service("a", (s) => s.image("a").environment({ A: stack.requiredSecret("key") })));
const ENCRYPTED = [["key", undefined]];

test.each([
  ["config hides .env", ENCRYPTED, {}, "KEY=b", ["KEY in .env"]],
  ["config hides the environment", ENCRYPTED, { KEY: "b" }, "", ["KEY in the environment"]],
  ["an empty value is none", ENCRYPTED, { KEY: "" }, "KEY=", []],
  ["the same value is not hidden", [["key", "b"]], {}, "KEY=b", []],
  ["without config, nothing is hidden", [], {}, "KEY=b", []],
  ["a broken .env that nothing needs is let be", ENCRYPTED, {}, 'KEY="b', []],
])("%s", (_, config, environment, dotEnv, hidden) => {
  const supply = new SecretSupply(scratchFolder({ ".env": dotEnv }), new Map(config), environment);
  expect(supply.hiddenValues(plan).map(({ message }) => message.split("hides ")[1])).toEqual(hidden);
});

test.each(["check", "secret list"])("%s warns of it, and shows no value", async (command) => {
  vi.spyOn(SelectedStack.prototype, "plan").mockResolvedValue(plan);
  const folder = scratchProject({
    "stacks/home.ts": "",
    ".env": "KEY=hunter2",
    "Pulumi.home.yaml": "config: { 'secret:key': { secure: 'v1:x' } }",
  });
  const { exitCode, stdout, stderr } = await homeportIn(folder)(...command.split(" "));
  expect(stderr).toContain('the secret "key" comes from Pulumi config, which hides KEY in .env');
  expect(stdout + stderr).not.toContain("hunter2");
  expect(exitCode).toBe(0);
});
