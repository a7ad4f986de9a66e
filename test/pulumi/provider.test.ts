import { expect, test } from "vitest";
import { provider } from "../../src/pulumi/provider.ts";

const volume = { kind: "volume", project: "a", key: "data", spec: {}, status: "ready" };

test("state from a newer homeport is refused, and not misread", async () => {
  await expect(provider.read("a_data", { ...volume, format: 2 })).rejects.toThrow("deployed by a newer homeport");
});

test("a resource is replaced when its name on the engine changes, and otherwise left to Pulumi's own diff", async () => {
  expect(await provider.diff("a_data", volume, { ...volume, spec: { labels: { a: "b" } } })).toEqual({});
  expect(await provider.diff("a_data", volume, { ...volume, project: "b" })).toMatchObject({
    changes: true,
    replaces: ["project"],
  });
});
