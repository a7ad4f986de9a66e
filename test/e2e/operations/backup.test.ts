import { expect, test } from "vitest";
import { readManifest } from "../../../src/backup/stores/folder/manifest.ts";
import { backUp } from "../../../src/operations/backup.ts";
import { deploy } from "../../../src/operations/deploy.ts";
import { restore, verifyRestore } from "../../../src/operations/restore.ts";
import { deployment } from "../../support/direct-deployment.ts";
import { scratchFolder } from "../../support/scratch.ts";

const withData = (name, more = "") =>
  `stack.service("${name}", (s) => idle(s).mount(stack.volume("${name}-data"), "/data")${more});`;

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
