import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { findBackend, prepareBackend, unusedState } from "../../src/project/backend.ts";
import { Project } from "../../src/project/project.ts";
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

const projectIn = (name, files) =>
  new Project(join(scratchFolder({ [`${name}/Pulumi.yaml`]: "name: a", ...files }), name));

test.each([
  ["c#", "c%23"],
  ["100%", "100%25"],
  ["a%20b", "a%2520b"],
  ["why?", "why%3F"],
  ["a\tb", "a%09b"],
  ["my läb", "my läb"],
])("the folder %j is %j in the state's URL", (name, escaped) => {
  const odd = projectIn(name);
  const url = `file://${join(odd.folder, "..", escaped)}/.homeport/state`;
  expect(findBackend(odd)).toMatchObject({ localUrl: url, folder: `${odd.folder}/.homeport/state` });
  vi.stubEnv("PULUMI_BACKEND_URL", `file://${odd.folder}/.homeport/state`);
  expect(prepareBackend(odd, "s").PULUMI_BACKEND_URL).toBe(url);
});

test("a user's own URL is read as Pulumi reads it, and refused if Pulumi would take it for a cloud's", () => {
  vi.stubEnv("PULUMI_BACKEND_URL", "file:///100%25/state?no_tmp_dir=true");
  expect(findBackend(project()).folder).toBe("/100%/state");
  vi.stubEnv("PULUMI_BACKEND_URL", "file:///100%/state");
  expect(() => prepareBackend(project(), "s")).toThrow('file:///100%/state has a "%" that Pulumi cannot read');
});

test("state that an unescaped URL put above the project is named", () => {
  const odd = projectIn("#lab", { ".pulumi/stacks/a/s.json": "{}" });
  expect(unusedState(odd, "s")).toContain(`Its old state is under ${join(odd.folder, "..")}`);
  expect(unusedState(odd, "other")).toBeUndefined();
  expect(unusedState(project({ ".homeport/state/.pulumi/stacks/a/s.json": "{}" }), "s")).toBeUndefined();
});
