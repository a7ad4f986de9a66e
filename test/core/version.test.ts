import { expect, test } from "vitest";
import { describeAvailability, lacks, parseVersion } from "../../src/core/version.ts";

test.each([
  ["v5.6.1", "5.6.1"],
  ["2.26.1-4", "2.26.1"],
  ["Docker version 26.1.5+dfsg1, build a72d7cd", "26.1.5"],
  ["2.24.6+ds1-0ubuntu2", "2.24.6"],
  ["v2.29.1-desktop.1", "2.29.1"],
  ["18.09", "18.9.0"],
  ["github.com/docker/buildx 0.13.1+ds1 0.13.1+ds1-3", "0.13.1"],
  ["dev", undefined],
])("%s is version %s", (text, version) => {
  expect(parseVersion(text)).toBe(version);
});

const CATALOGUED = ["1.0.0", "1.5.0", "2.0.0", "3.0.0", "4.0.0"];

test.each([
  ["an older version lacks it", { since: "2.0.0" }, "1.2.0", true],
  ["so does one older than the catalog", { since: "2.0.0" }, "0.9.0", true],
  ["one between the last without and the first with may have it", { since: "2.0.0" }, "1.9.0", false],
  ["a later version lacks what was removed", { until: "2.0.0" }, "3.1.0", true],
  ["nothing is known of one newer than the catalog", { until: "2.0.0" }, "4.0.1", false],
  ["a version in a gap lacks it", { gaps: [["1.5.0", "2.0.0"]] }, "1.7.0", true],
  ["one after the gap has it", { gaps: [["1.5.0", "2.0.0"]] }, "3.0.0", false],
])("%s", (_, availability, version, expected) => {
  expect(lacks(availability, version, CATALOGUED)).toBe(expected);
});

test("availability reads as a sentence", () => {
  expect(describeAvailability({ since: "2.17.0" })).toBe("2.17.0 or later");
  expect(describeAvailability({ since: "1.0.0", until: "4.0.0", gaps: [["2.0.0", "2.0.0"]] })).toBe(
    "1.0.0 to 4.0.0, but not 2.0.0",
  );
});
