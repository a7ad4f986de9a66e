import { expect, test } from "vitest";
import { upgradePath } from "../../contributors/gitlab/upgrades.ts";
import { pathProblem } from "../../src/engine/preflight/upgrade-path.ts";

test.each([
  ["18.2.0", "18.2.0", undefined],
  ["18.2.0", "18.5.3", undefined],
  ["18.3.1", "18.5.0", undefined],
  ["17.11.7", "18.0.0", undefined],
  ["18.2.4", "18.6.0", "18.2.4 → 18.5 → 18.6.0"],
  ["18.9.0", "19.0.0", "18.9.0 → 18.11 → 19.0.0"],
  ["18.2.4", "18.2.3", "Set its version to 18.2.4 or later."],
])("GitLab from %s to %s: %s", (found, version, hint) => {
  expect(pathProblem("gitlab", upgradePath(version), found)?.hint.replace(/.*: /, "")).toBe(hint);
});
