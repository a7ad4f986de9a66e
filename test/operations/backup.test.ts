import { readdirSync, readFileSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { takeInventory } from "../../src/backup/inventory.ts";
import { readManifest } from "../../src/backup/stores/folder/manifest.ts";
import { setOwner } from "../../src/engine/preflight/owner.ts";
import { recoverEnvFiles } from "../../src/operations/recovery/lost-env-files.ts";
import { verifyRestore } from "../../src/operations/restore.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { ledger } from "../support/ledger.ts";
import { scratchFolder, writeFiles } from "../support/scratch.ts";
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

test("a folder has the stack's env files, sealed, and a restore writes one that is lost", async () => {
  const stack = twinDeployment("with-env");
  writeFiles(stack.folder, { ".env": "WORD=hunter22\nUNUSED=1\n" });
  await stack.write(withData("app", '.environment({ WORD: interpolated("${WORD:?}") })')).up();
  const folder = await stack.backUp();
  expect(readFileSync(join(folder, "manifest.json"), "utf8")).not.toContain("hunter22");
  writeFiles(stack.folder, { ".env": "WORD=newer\n" });
  await stack.run(verifyRestore, { folder });
  expect(stack.said).toContain("other values in .env than when the backup was made: WORD");
  rmSync(join(stack.folder, ".env"));
  await recoverEnvFiles(stack.selected, stack.reporter, { folder });
  expect(readFileSync(join(stack.folder, ".env"), "utf8")).toBe('WORD="hunter22"\n');
});

test("no mount of a stack with no backups() is called protected", async () => {
  const stack = twinDeployment("unsaved");
  await stack.write(withData("app")).up();
  expect((await stack.listing()).mounts).toMatchObject([
    { protected: false, reason: "its files are saved, only by `homeport backup --out`" },
  ]);
});

test("a mount that a link leads out of another is saved by itself, and backups that a link leads into one are left out", async () => {
  const stack = twinDeployment("linked");
  const parent = scratchFolder();
  stack.twin.host.links.set("/srv/app/photos", "/disk/photos").set(parent, "/srv/app/backups");
  await stack
    .write('stack.service("app", (s) => idle(s).volumes(["/srv/app:/app", "/srv/app/photos:/photos"]).backup("/app"));')
    .up();
  const { orchestrator, plan } = await stack.context();
  const { items } = await takeInventory(orchestrator, { plan, keepOut: [], folder: parent }, async () => ({
    project: "linked",
    image: `${BUSYBOX}`,
  }));
  expect(items.map(({ key, within, excluded }) => [key, within, excluded])).toEqual([
    ["app:/app", undefined, ["backups", "photos"]],
    ["app:/photos", undefined, undefined],
  ]);
});
