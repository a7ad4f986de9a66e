import { expect, test } from "vitest";
import { dependencyOrder, findCycles } from "../../src/core/graph.ts";

const graph = (edges) => new Map(Object.entries(edges));

test("a diamond is no cycle, and is ordered from the bottom", () => {
  const diamond = graph({ top: ["left", "right"], left: ["base"], right: ["base", "unknown"], base: [] });
  expect(findCycles(diamond)).toEqual([]);
  expect(dependencyOrder(diamond)).toEqual(["base", "left", "right", "top"]);
});

test("each cycle is given without what merely leads to it", () => {
  expect(findCycles(graph({ start: ["a"], a: ["b"], b: ["a"], self: ["self"] }))).toEqual([
    ["a", "b", "a"],
    ["self", "self"],
  ]);
});

test("a chain may be longer than the call stack", () => {
  const chain = new Map(Array.from({ length: 50_000 }, (_, index) => [`${index}`, [`${index + 1}`]]));
  expect(dependencyOrder(chain)[0]).toBe("49999");
});
