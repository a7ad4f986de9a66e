import { readdirSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { readManifest } from "../../../src/backup/manifest.ts";
import { setOwner } from "../../../src/engine/preflight/owner.ts";
import { backUp } from "../../../src/operations/backup.ts";
import { deploy } from "../../../src/operations/deploy.ts";
import { restore, verifyRestore } from "../../../src/operations/restore.ts";
import { deployment } from "../../support/direct-deployment.ts";
import { ledger } from "../../support/ledger.ts";
import { scratchFolder } from "../../support/scratch.ts";

const withData = (name, more = "") =>
  `stack.service("${name}", (s) => idle(s).mount(stack.volume("${name}-data"), "/data")${more});`;

test("databases are saved before files, and a service's files before those of what depends on it", async () => {
  const stack = deployment("ordered");
  await stack.write(`${withData("a", '.dependsOn(["z"])')} ${withData("z")} ${ledger(1)}`).up();
  const { volumes } = readManifest(await stack.backUp());
  expect(Object.keys(volumes).filter((key) => key !== "files")).toEqual(["ledger", "z-data", "a-data"]);
});

test("the pause of a backup is no drift, and a bad change right after it is still rolled back", async () => {
  const stack = deployment("paused");
  const write = (check) =>
    stack.write(
      withData(
        "app",
        `.healthcheck({ test: "${check}", interval: "1h", start_period: "1h", start_interval: "100ms" }).deadline("1s")`,
      ),
    );
  const health = async () => (await stack.inspect("app")).State.Health.Status;
  await write("true").up();
  await expect.poll(health, { timeout: 30_000 }).toBe("healthy");
  await stack.backUp();
  expect([await health(), await stack.pending()]).toEqual(["unhealthy", []]);
  expect(await write("false").failureOf(deploy)).toContain("app was rolled back");
});

test("it records the version that runs, and saves what is deployed, though the file has moved on", async () => {
  const stack = deployment("moved-on");
  const source = (version) => `
    const data = stack.volume("data", {
      upgrades: { file: "VERSION", version: "${version}", stops: [] },
      backup: { dump: ["echo", "rows"], load: ["cat"] },
    });
    stack.service("app", (s) => idle(s).mount(data, "/data"));`;
  await stack.write(source("1.2.3")).up();
  await stack.exec("app", "sh", "-c", "echo 1.2.3-ee > /data/VERSION");
  const folder = await stack.write(`${source("1.3.0")} ${withData("new")} stack.requiredSecret("unset");`).backUp();
  expect(readManifest(folder).volumes).toEqual({ data: expect.objectContaining({ version: "1.2.3" }) });
  expect(await stack.write(source("1.3.0")).failureOf(verifyRestore, { folder })).toContain("needs version 1.2.3");
  await stack.write(source("1.2.3")).run(verifyRestore, { folder });
});

test("a volume whose profile is off is saved and restored, and one that has vanished is an error", async () => {
  const stack = deployment("profiled");
  await stack.write(withData("main") + withData("extra")).up();
  await stack.exec("extra", "sh", "-c", "echo saved > /data/file");
  await stack.write(withData("main") + withData("extra", '.profiles(["rare"])')).up();
  const folder = await stack.backUp();
  await stack.docker(["volume", "rm", "profiled_extra-data"]);
  await stack.run(restore, { folder });
  await stack.write(withData("main") + withData("extra")).up();
  expect(await stack.exec("extra", "cat", "/data/file")).toBe("saved");

  await stack.discard();
  await stack.docker(["volume", "rm", "profiled_extra-data"]);
  expect(await stack.failureOf(backUp, { parent: scratchFolder() })).toContain(
    "the engine does not have profiled_extra-data",
  );
});

test("--keep leaves the backups of another Pulumi stack with the same project name", async () => {
  const parent = scratchFolder();
  const stack = deployment("sharing");
  await stack.write(withData("app")).up();
  // Two such stacks are on two engines. Here they take turns.
  const { orchestrator } = await stack.context();
  await setOwner(orchestrator, "sharing", "test/staging");
  const theirs = await deployment("staging").write(withData("app"), "sharing").backUp({ parent });
  await setOwner(orchestrator, "sharing", "test/sharing");
  await stack.backUp({ parent });
  const newest = await stack.backUp({ parent, keep: 1 });
  expect(readdirSync(parent).sort()).toEqual([theirs, newest].map((folder) => basename(folder)));
});
