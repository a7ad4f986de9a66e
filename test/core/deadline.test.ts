import { expect, test, vi } from "vitest";
import { withDeadline } from "../../src/core/deadline.ts";

test("many requests may share one wait, with no warning from Node", async () => {
  const warn = vi.spyOn(process, "emitWarning");
  await withDeadline({ waitingFor: "many", silence: 1000 }, async ({ signal }) => {
    for (let count = 0; count < 20; count++) signal.addEventListener("abort", () => count);
  });
  expect(warn).not.toHaveBeenCalled();
});
