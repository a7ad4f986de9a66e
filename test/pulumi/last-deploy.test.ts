import { expect, test } from "vitest";
import { Project } from "../../src/project/project.ts";
import { lastDeployIn } from "../../src/pulumi/driver/last-deploy.ts";
import { hasLockFile } from "../../src/pulumi/driver/local-files.ts";
import { runsStandardProgram } from "../../src/pulumi/driver/standard-program.ts";
import { scratchFolder, scratchProject } from "../support/scratch.ts";

const TYPE = "pulumi-nodejs:dynamic/homeport:Volume";
const inputs = { kind: "volume", project: "a", status: "ready" };
const volume = { urn: `urn:pulumi:s::p::pulumi:pulumi:Stack$${TYPE}::data`, type: TYPE, inputs, outputs: inputs };
const checkpointWith = (...resources) => ({
  resources: [
    { urn: "stack", type: "pulumi:pulumi:Stack", outputs: { project: "a" } },
    { urn: "provider", type: "pulumi:providers:pulumi-nodejs", inputs: { "homeport:host": "box", __internal: {} } },
    ...resources,
  ],
});

test("a deploy that ended well is read with its config, its outputs and its resources", () => {
  expect(lastDeployIn(checkpointWith(volume))).toEqual({
    config: { "homeport:host": "box" },
    outputs: { project: "a" },
    resources: new Map([["Volume data", { state: inputs, after: [] }]]),
  });
});

const failed = { ...inputs, status: "failed" };
test.each([
  ["nothing", {}],
  ["a step that was cut off", { ...checkpointWith(volume), pending_operations: [{}] }],
  ["a failure", checkpointWith({ ...volume, inputs: failed, outputs: failed })],
  ["inputs that differ from the outputs", checkpointWith({ ...volume, inputs: { ...inputs, project: "b" } })],
  ["someone else's resource", checkpointWith({ ...volume, type: "random:index:Pet" })],
  ...["taint", "delete", "pendingReplacement", "protect", "initErrors"].map((field) => [
    field,
    checkpointWith({ ...volume, [field]: true }),
  ]),
])("state with %s is left to Pulumi", (_, checkpoint) => {
  expect(lastDeployIn(checkpoint)).toBeUndefined();
});

const PROJECT = "name: a\nmain: Pulumi.js\nruntime: { name: nodejs, options: { typescript: false } }\n";
test.each([
  [true, {}],
  [true, { "Pulumi.js": "\uFEFF// Ours.\r\nexport {default} from 'homeport/program'\r\n" }],
  [false, { "Pulumi.js": 'import "./more.js";\nexport { default } from "homeport/program";' }],
  [false, { "Pulumi.yaml": PROJECT.replace("Pulumi.js", "other.js") }],
  [false, { "Pulumi.yaml": PROJECT.replace("false", "false, nodeargs: --env-file=x") }],
  [true, { "Pulumi.yaml": `${PROJECT}config: { "a:b": c }` }],
  [false, { "Pulumi.s.yaml": "environment: [shared]" }],
])("the program is the standard one: %s, with %j", (isStandard, files) => {
  expect(runsStandardProgram(new Project(scratchProject(files)), "s")).toBe(isStandard);
});

test("a project that has another copy of homeport does not run this one's program", () => {
  const folder = scratchFolder({
    "Pulumi.yaml": PROJECT,
    "Pulumi.js": 'export { default } from "homeport/program";',
    "node_modules/homeport/package.json": "{}",
  });
  expect(runsStandardProgram(new Project(folder), "s")).toBe(false);
});

test("Pulumi's lock is seen in a folder", () => {
  const folder = scratchFolder({ "Pulumi.yaml": PROJECT, ".pulumi/locks/organization/a/s/1.json": "{}" });
  expect(["s", "t"].map((stack) => hasLockFile(folder, new Project(folder), stack))).toEqual([true, false]);
});
