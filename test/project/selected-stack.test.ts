import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { SelectedStack } from "../../src/project/selected-stack.ts";
import { stackNamedIn } from "../../src/pulumi/driver/workspace.ts";
import { scratchFolder } from "../support/scratch.ts";

const stackIn = (files, name = "s") =>
  SelectedStack.resolve(name, scratchFolder({ "Pulumi.yaml": "name: a", ...files }));
afterEach(() => vi.unstubAllEnvs());

test.each([
  ["in Pulumi.yaml", { "Pulumi.yaml": "name: a\nconfig: { homeport:host: ssh://one }" }],
  ["as a value there", { "Pulumi.yaml": "name: a\nconfig: { homeport:host: { value: ssh://one } }" }],
  [
    "in both files",
    {
      "Pulumi.yaml": "name: a\nconfig: { homeport:host: ssh://two }",
      "Pulumi.s.yaml": "config: { homeport:host: ssh://one }",
    },
  ],
  ["in its old spelling", { "Pulumi.s.yaml": "config: { homeport:config:host: ssh://one }" }],
  [
    "in a folder of config",
    { "Pulumi.yaml": "name: a\nconfig: env", "env/Pulumi.s.yaml": "config: { homeport:host: ssh://one }" },
  ],
  ["in a file from Windows", { "Pulumi.s.yaml": "\ufeffconfig:\r\n  homeport:host: ssh://one\r\n" }],
  ["in JSON", { "Pulumi.json": '{ "name": "a" }', "Pulumi.s.json": '{ "config": { "homeport:host": "ssh://one" } }' }],
])("the host is found %s", (_, files) => {
  expect(stackIn(files).destination).toEqual({ host: "ssh://one", swarm: false });
});

test("a project may be called Pulumi.yml, and its stacks' files then end alike", () => {
  const folder = scratchFolder({
    "Pulumi.yml": "name: a",
    "Pulumi.s.yml": "config: { homeport:file: x.ts }",
    "x.ts": "",
  });
  expect(SelectedStack.resolve(undefined, folder).file).toBe(join(folder, "x.ts"));
});

test("a file in Pulumi.yaml is that of every stack", () => {
  const { project } = stackIn({
    "Pulumi.yaml": "name: a\nconfig: { homeport:file: shop.ts }",
    "Pulumi.staging.yaml": "",
    "Pulumi.production.yaml": "",
    "Pulumi.old.bak": "",
  });
  expect(project.stacks()).toEqual(["production", "staging"]);
});

test("a setting that is not text is refused, and never taken for absent", () => {
  const stack = stackIn({ "stacks/s.ts": "", "Pulumi.s.yaml": "config: { homeport:file: { secure: v1:a:b } }" });
  expect(() => stack.file).toThrow("homeport:file must be plain text");
  expect(() => stackIn({ "Pulumi.s.yaml": "encryptio" }).config).toThrow("Pulumi.s.yaml: this file should hold");
});

test("PULUMI_STACK is never passed over for the project's only stack", () => {
  vi.stubEnv("PULUMI_STACK", "organization/a/staging");
  const folder = scratchFolder({ "Pulumi.yaml": "name: a", "stacks/production.ts": "" });
  expect(() => SelectedStack.resolve(undefined, folder).file).toThrow('the stack "staging" has no file');
});

test.each([
  ["up --yes", undefined],
  ["up --stack prod", "prod"],
  ["up --stack=org/a/prod", "prod"],
  ["up -s prod", "prod"],
  ["up -ysprod", "prod"],
  ["config --show-secrets", undefined],
])("`pulumi %s` names the stack %s", (words, stack) => {
  expect(stackNamedIn(words.split(" "))).toBe(stack);
});
