import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { findPulumi } from "../../src/project/pulumi-cli/install.ts";
import { assertPulumiIsRecent } from "../../src/project/pulumi-cli/version.ts";
import { scratchFolder } from "../support/scratch.ts";

vi.mock("@pulumi/pulumi/automation/index.js", () => ({
  PulumiCommand: { install: () => Promise.reject(new Error("Failed to download install.sh: 403 Forbidden")) },
}));
beforeEach(() => vi.stubEnv("XDG_CACHE_HOME", scratchFolder()));
afterEach(() => vi.unstubAllEnvs());

function pulumiOf(version, folder = scratchFolder()) {
  writeFileSync(join(folder, "pulumi"), `#!/bin/sh\necho "$1" >> "$0.log"\necho ${version}\n`, { mode: 0o755 });
  return folder;
}

test("a Pulumi is asked for its version once, and again when it is replaced", async () => {
  const folder = pulumiOf("v3.216.0");
  await assertPulumiIsRecent(folder);
  await assertPulumiIsRecent(folder);
  expect(readFileSync(join(folder, "pulumi.log"), "utf8")).toBe("version\n");

  pulumiOf("v3.99.0", folder);
  const refusal = `Pulumi 3.99.0, at ${folder}/pulumi, is too old to show drift\n  Install 3.216.0 or later`;
  await expect(assertPulumiIsRecent(folder)).rejects.toThrow(refusal);
  await expect(assertPulumiIsRecent(folder)).rejects.toThrow(refusal);
});

test("a development build passes, even where the cache cannot be written", async () => {
  vi.stubEnv("XDG_CACHE_HOME", join(scratchFolder({ file: "" }), "file"));
  await expect(assertPulumiIsRecent(pulumiOf(""))).resolves.toBeUndefined();
});

test("a failed download gives its reason", async () => {
  vi.stubEnv("PATH", "");
  expect((await findPulumi({ download: true })).error.message).toContain(
    "could not be downloaded: Failed to download install.sh: 403 Forbidden",
  );
});
