import { readdirSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { readManifest } from "../../src/backup/stores/folder/manifest.ts";
import { setOwner } from "../../src/engine/preflight/owner.ts";
import { ledger } from "../support/ledger.ts";
import { scratchFolder } from "../support/scratch.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

const withData = (name, more = "") =>
  `stack.service("${name}", (s) => idle(s).mount(stack.volume("${name}-data"), "/data")${more});`;

test("databases are saved before files, and a service's files before those of what depends on it", async () => {
  const stack = twinDeployment("ordered");
  await stack.write(`${withData("a", '.dependsOn(["z"])')} ${withData("z")} ${ledger(1)}`).up();
  const { volumes } = readManifest(await stack.backUp());
  expect(Object.keys(volumes).filter((key) => key !== "files")).toEqual(["ledger", "z-data", "a-data"]);
});

test("--keep leaves the backups of another Pulumi stack with the same project name", async () => {
  const parent = scratchFolder();
  const stack = twinDeployment("sharing");
  await stack.write(withData("app")).up();
  // Two such stacks are on two engines. Here they take turns.
  const { orchestrator } = await stack.context();
  await setOwner(orchestrator, "sharing", "test/staging");
  const theirs = await twinDeployment("staging", stack.twin).write(withData("app"), "sharing").backUp({ parent });
  await setOwner(orchestrator, "sharing", "test/sharing");
  await stack.backUp({ parent });
  const newest = await stack.backUp({ parent, keep: 1 });
  expect(readdirSync(parent).sort()).toEqual([theirs, newest].map((folder) => basename(folder)));
});
