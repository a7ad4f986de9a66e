import { expect, test } from "vitest";
import { secretHandling } from "../../src/operations/compose.ts";

test.each([
  ["config", "withhold"],
  ["--ansi never config", "withhold"],
  ["--ansi=never --dry-run convert --format json", "withhold"],
  ["--profile exec -p run config --output file", "withhold"],
  ["config --hash *", "mask"],
  ["--progress plain logs -f", "mask"],
  ["up", "mask"],
  ["ps --no-trunc", "mask"],
  ["alpha viz", "mask"],
  ["--a-future-flag value config", "mask"],
  ["up -d", "terminal"],
  ["--ansi never exec app config", "terminal"],
])("compose %s: %s", (line, expected) => {
  expect(secretHandling(line.split(" "))).toBe(expected);
});
