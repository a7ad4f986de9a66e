import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { findBackend, prepareBackend, unusedState } from "../../src/project/backend.ts";
import { Project } from "../../src/project/project.ts";
import { pulumiScript } from "../support/pulumi-script.ts";
import { scratchFolder } from "../support/scratch.ts";

const project = (files) => new Project(scratchFolder({ "Pulumi.yaml": "name: a", ...files }));
const loggedInTo = (current) =>
  vi.stubEnv("PULUMI_HOME", scratchFolder({ "credentials.json": JSON.stringify({ current }) }));
afterEach(() => vi.unstubAllEnvs());

test("with nothing set up, state is local, and the passphrase is made once", async () => {
  const fresh = project();
  const settings = await prepareBackend(fresh, "s");
  const passphrase = readFileSync(settings.PULUMI_CONFIG_PASSPHRASE_FILE, "utf8");
  expect(settings.PULUMI_BACKEND_URL).toBe(`file://${fresh.folder}/.homeport/state`);
  expect(passphrase).toHaveLength(43);
  expect(readFileSync((await prepareBackend(fresh, "s")).PULUMI_CONFIG_PASSPHRASE_FILE, "utf8")).toBe(passphrase);
});

test("a user's own login wins, and needs no passphrase", async () => {
  loggedInTo("https://pulumi.example.org");
  expect(await prepareBackend(project(), "s")).toEqual({});
});

test("so do a backend in Pulumi.yaml and a passphrase of their own", async () => {
  const own = project({ "Pulumi.yaml": "name: a\nbackend: { url: 'file:///state' }" });
  expect(Object.keys(await prepareBackend(own, "s"))).toEqual(["PULUMI_CONFIG_PASSPHRASE_FILE"]);
  vi.stubEnv("PULUMI_CONFIG_PASSPHRASE", "");
  expect(await prepareBackend(own, "s")).toEqual({});
});

test("no new passphrase is made for a stack that another one has encrypted", async () => {
  await expect(prepareBackend(project({ "Pulumi.s.yaml": "encryptionsalt: v1:x" }), "s")).rejects.toThrow(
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
])("the folder %j is %j in the state's URL", async (name, escaped) => {
  const odd = projectIn(name);
  const url = `file://${join(odd.folder, "..", escaped)}/.homeport/state`;
  expect(await findBackend(odd)).toMatchObject({ localUrl: url, folder: `${odd.folder}/.homeport/state` });
  vi.stubEnv("PULUMI_BACKEND_URL", `file://${odd.folder}/.homeport/state`);
  expect((await prepareBackend(odd, "s")).PULUMI_BACKEND_URL).toBe(url);
});

test("a user's own URL is read as Pulumi reads it, and refused if Pulumi would take it for a cloud's", async () => {
  vi.stubEnv("PULUMI_BACKEND_URL", "file:///100%25/state?no_tmp_dir=true");
  expect((await findBackend(project())).folder).toBe("/100%/state");
  vi.stubEnv("PULUMI_BACKEND_URL", "file:///100%/state");
  await expect(prepareBackend(project(), "s")).rejects.toThrow('file:///100%/state has a "%" that Pulumi cannot read');
});

test("state that an unescaped URL put above the project is named", async () => {
  const odd = projectIn("#lab", { ".pulumi/stacks/a/s.json": "{}" });
  expect(await unusedState(odd, "s")).toContain(`Its old state is under ${join(odd.folder, "..")}`);
  expect(await unusedState(odd, "other")).toBeUndefined();
  expect(await unusedState(project({ ".homeport/state/.pulumi/stacks/a/s.json": "{}" }), "s")).toBeUndefined();
});

/** Pulumi 3.258 encrypts credentials with a key of the operating system's. */
function withEncryptedLogin(script) {
  vi.stubEnv("PULUMI_HOME", scratchFolder({ "credentials.json": '{ "$pulumiSecureStore": 1, "data": "c2VhbGVk" }' }));
  const pulumi = pulumiScript(script);
  vi.stubEnv("PATH", pulumi.PATH);
  return pulumi;
}

test("Pulumi is asked about encrypted credentials, once", async () => {
  const pulumi = withEncryptedLogin(`echo '{ "user": "ada", "url": "file:///srv/state" }'`);
  const own = project();
  expect(await findBackend(own)).toEqual({ folder: "/srv/state", description: "file:///srv/state", isCloud: false });
  expect(await prepareBackend(own, "s")).not.toHaveProperty("PULUMI_BACKEND_URL");
  expect(pulumi.calls()).toEqual(["--non-interactive whoami --json"]);
});

test("state is local only if Pulumi says that they hold no login", async () => {
  withEncryptedLogin(
    'echo "error: PULUMI_ACCESS_TOKEN must be set for login during non-interactive CLI sessions" >&2; exit 255',
  );
  expect(await findBackend(project())).toHaveProperty("localUrl");
  withEncryptedLogin('echo "error: the keychain is locked" >&2; exit 255');
  await expect(findBackend(project())).rejects.toThrow(
    /credentials.json: only Pulumi can read this file.*keychain is locked/s,
  );
});
