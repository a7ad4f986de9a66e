import fc from "fast-check";
import { expect, test } from "vitest";
import { lookAhead } from "../../../src/operations/deploying/look-ahead.ts";
import { deployment } from "../../support/direct-deployment.ts";
import { EACH_ALONE, someDisturbances, whileDisturbed, writeUndisturbed } from "../../support/disturbances.ts";

const remaining = (stack) => stack.run(lookAhead, { isPreview: true });

test("whatever has happened to a stack, the short way finds the changes that the long way does", async () => {
  const stack = writeUndisturbed(deployment("shortcut"));
  await stack.up();
  const agrees = (titles) =>
    whileDisturbed(stack, titles, async (expected) => {
      const long = (await stack.standIn.update("preview")).map(({ action, name }) => `${action} ${name}`).sort();
      expect([await remaining(stack), await stack.pending()]).toEqual([expected, long]);
      expect(long.length === 0).toBe(expected === "nothing");
    });
  const examples = EACH_ALONE.map((titles) => [titles]);
  await fc.assert(fc.asyncProperty(someDisturbances, agrees), { examples, numRuns: 16, endOnFailure: true });
});

test("a changed stack in which one service follows another is refreshed, and its checks run even when nothing has changed", async () => {
  const write = (level) =>
    stack.write(`
      stack.service("vpn", (s) => idle(s).environment({ LEVEL: "${level}" }));
      stack.service("app", (s) => idle(s).networkMode("service:vpn"));`);
  const stack = deployment("followed");
  await write(1).up();
  expect([await remaining(stack), await remaining(write(2))]).toEqual(["nothing", "refresh and update"]);

  const { records } = (await write(1).context()).orchestrator;
  await records.remove((await records.list("followed")).map(({ name }) => name));
  await records.add("followed", "owner", { stack: "other/followed" });
  await expect(remaining(stack)).rejects.toThrow("belongs to the stack other/followed");
});
