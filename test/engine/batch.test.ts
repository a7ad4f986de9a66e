import { expect, test } from "vitest";
import { batched } from "../../src/engine/docker/batch.ts";

test("requests made together share a call, and one made during a call gets the next", async () => {
  let late;
  const ask = batched(async (requests) => {
    late ??= ask("c");
    return requests.join("");
  });
  expect(await Promise.all([ask("a"), ask("b")])).toEqual(["ab", "ab"]);
  expect(await late).toBe("c");
});

test("a failed call fails its own requests only", async () => {
  const ask = batched(async ([request]) => JSON.parse(request));
  await expect(ask("{")).rejects.toThrow(SyntaxError);
  expect(await ask("1")).toBe(1);
});
