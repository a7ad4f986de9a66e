import { readFileSync } from "node:fs";
import { afterEach, expect, test, vi } from "vitest";
import { prepareBackend } from "../../src/cli/pulumi/backend.ts";
import { Project } from "../../src/pulumi/project.ts";
import { scratchFolder } from "../support/scratch.ts";

const project = (files) => new Project(scratchFolder({ "Pulumi.yaml": "name: a", ...files }));
const loggedInTo = (current) =>
  vi.stubEnv("PULUMI_HOME", scratchFolder({ "credentials.json": JSON.stringify({ current }) }));
afterEach(() => vi.unstubAllEnvs());

test("with nothing set up, state is local, and the passphrase is made once", () => {
  const fresh = project();
  const settings = prepareBackend(fresh, "s");
  const passphrase = readFileSync(settings.PULUMI_CONFIG_PASSPHRASE_FILE, "utf8");
  expect(settings.PULUMI_BACKEND_URL).toBe(`file://${fresh.folder}/.homeport/state`);
  expect(passphrase).toHaveLength(43);
  expect(readFileSync(prepareBackend(fresh, "s").PULUMI_CONFIG_PASSPHRASE_FILE, "utf8")).toBe(passphrase);
});

test("a user's own login wins, and needs no passphrase", () => {
  loggedInTo("https://pulumi.example.org");
  expect(prepareBackend(project(), "s")).toEqual({});
});

test("so do a backend in Pulumi.yaml and a passphrase of their own", () => {
  const own = project({ "Pulumi.yaml": "name: a\nbackend: { url: 'file:///state' }" });
  expect(Object.keys(prepareBackend(own, "s"))).toEqual(["PULUMI_CONFIG_PASSPHRASE_FILE"]);
  vi.stubEnv("PULUMI_CONFIG_PASSPHRASE", "");
  expect(prepareBackend(own, "s")).toEqual({});
});

test("no new passphrase is made for a stack that another one has encrypted", () => {
  expect(() => prepareBackend(project({ "Pulumi.s.yaml": "encryptionsalt: v1:x" }), "s")).toThrow(
    "its passphrase is not here",
  );
});
