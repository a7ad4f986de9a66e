// `npm run simulate` runs this file for a thousand years. SIMULATE_SEED is the first seed, and SIMULATE_YEARS their number.
import { expect, test } from "vitest";
import { simulate } from "./years.ts";

const first = Number(process.env.SIMULATE_SEED ?? 1);
const seeds = Array.from({ length: Number(process.env.SIMULATE_YEARS ?? 10) }, (_, index) => first + index);

test.each(seeds)("every promise holds through the year with the seed %i", async (seed) => {
  expect(await simulate(seed)).toBeGreaterThanOrEqual(52);
});
