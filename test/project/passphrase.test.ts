import { readdirSync } from "node:fs";
import { afterEach, expect, test, vi } from "vitest";
import { checkPassphrase } from "../../src/project/passphrase.ts";
import { Project } from "../../src/project/project.ts";
import { scratchFolder } from "../support/scratch.ts";

/** As Pulumi wrote it for the passphrase "for tests". */
const ENCRYPTED = {
  "Pulumi.s.yaml": "encryptionsalt: v1:RZG6AOz6QDQ=:v1:wnpVZuO8L3xzhjyw:ynpnyP4hmsA0Xe2akSf7ZKDQs4Chcg==",
};
const project = (files) => new Project(scratchFolder({ "Pulumi.yaml": "name: a", ...files }));
afterEach(() => vi.unstubAllEnvs());

test("the right passphrase passes, and a wrong one is named by where it comes from", async () => {
  const encrypted = project({ ...ENCRYPTED, ".homeport/passphrase": "for tests\n" });
  await expect(checkPassphrase(encrypted, "s")).resolves.toBeUndefined();
  vi.stubEnv("PULUMI_CONFIG_PASSPHRASE", "");
  await expect(checkPassphrase(encrypted, "s")).rejects.toThrow(
    /the passphrase in PULUMI_CONFIG_PASSPHRASE does not open .*Pulumi.s.yaml/,
  );
});

test("a missing passphrase fails, and so does a missing file of the user's", async () => {
  await expect(checkPassphrase(project(ENCRYPTED), "s")).rejects.toThrow("its passphrase is not here");
  vi.stubEnv("PULUMI_CONFIG_PASSPHRASE_FILE", "lost");
  await expect(checkPassphrase(project(), "s")).rejects.toThrow("lost: there is no such file");
});

test("a new stack needs none, and none is made", async () => {
  const fresh = project();
  await checkPassphrase(fresh, "s");
  expect(readdirSync(fresh.folder)).toEqual(["Pulumi.yaml"]);
});
