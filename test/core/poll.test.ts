import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { pollUntil } from "../../src/core/poll.ts";

test("it tries once even with no time, and says whether the condition held", async () => {
  const outcomes = [true, false].map((holds) => pollUntil(() => holds, { interval: 1, timeout: 0 }));
  expect(await Promise.all(outcomes)).toEqual([true, false]);
});

test("many tries make Node print no warning", async () => {
  const warn = vi.spyOn(process, "emitWarning");
  onTestFinished(() => warn.mockRestore());
  let tries = 0;
  expect(await pollUntil(() => ++tries === 30, { interval: 1, timeout: 60_000 })).toBe(true);
  await setImmediate();
  expect(warn).not.toHaveBeenCalled();
});
