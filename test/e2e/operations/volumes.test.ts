import { expect, onTestFinished, test } from "vitest";
import { deploy } from "../../../src/operations/deploy.ts";
import { destroy, destroyWithData } from "../../../src/operations/destroy.ts";
import { preview } from "../../../src/operations/preview.ts";
import { BUSYBOX, freePort } from "../../support/deployment.ts";
import { deployment } from "../../support/direct-deployment.ts";

const withVolumes = (stack, volumes) =>
  stack.write(
    `stack.service("app", (s) => Object.entries(${volumes}).reduce((s, [name, options]) => s.mount(stack.volume(name, options), "/" + name), idle(s)));`,
  );

test("volumes outlive their removal from the stack; --delete-data removes this stack's own and no others", async () => {
  const stack = deployment("delete");
  await stack.docker(["volume", "create", "delete-external"]);
  await stack.docker(["volume", "create", "--label", "com.docker.compose.project=delete", "delete_someone-elses"]);
  const external = '"delete-external": { external: true }';
  await withVolumes(stack, `{ kept: {}, dropped: {}, ${external} }`).up();
  await withVolumes(stack, `{ kept: {}, ${external} }`).up();
  expect(await stack.volumes()).toEqual(["delete_dropped", "delete_kept", "delete_someone-elses"]);

  await stack.run(destroyWithData);
  expect(stack.said).toMatch(/2 volumes, for good:\n {2}delete_dropped\n {2}delete_kept$/);
  expect(await stack.volumes()).toEqual(["delete_someone-elses"]);
  expect(await stack.docker(["volume", "ls", "-q", "--filter", "name=delete-external"])).toBe("delete-external");
});

test("changed options are refused in preview, and a volume that has vanished stops the deploy", async () => {
  const stack = deployment("guarded");
  await withVolumes(stack, "{ data: {} }").up();
  withVolumes(stack, '{ data: { driver_opts: { type: "tmpfs", device: "tmpfs" } } }');
  expect(await stack.failureOf(preview)).toContain(
    "the volume guarded_data exists with another driver or other options",
  );

  await stack.discard();
  await stack.docker(["volume", "rm", "guarded_data"]);
  const vanished = await withVolumes(stack, "{ data: {} }").failureOf(deploy);
  expect(vanished).toContain("the volume guarded_data has vanished from the engine");
  expect(await stack.volumes()).toEqual([]);
  await stack.run(destroy);
});

test("commands that look into one volume at the same time each find what it holds", async () => {
  const stack = deployment("readers");
  await withVolumes(stack, "{ data: {} }").up();
  await stack.exec("app", "sh", "-c", "echo 17 > /data/VERSION");
  await stack.run(destroy);
  const { plan, orchestrator } = await stack.context();
  const read = async () => (await orchestrator.storage.access(plan, "data", {})).read(["VERSION"]);
  expect(await Promise.all([read(), read(), read()])).toEqual([["17"], ["17"], ["17"]]);
  expect(await stack.docker(["ps", "-aq", "--filter=label=homeport.scratch=readers"])).toBe("");
});

test("another project's container on a volume or port stops the deploy, and is left alone", async () => {
  const stack = deployment("rival");
  const port = await freePort();
  await stack.docker([
    "run",
    "-d",
    "--init",
    "--name",
    "stranger",
    "-v",
    "rival_data:/d",
    "-p",
    `127.0.0.1:${port}:80`,
    BUSYBOX,
    "sleep",
    "1d",
  ]);
  onTestFinished(() => stack.docker(["rm", "--force", "stranger"]));
  stack.write(
    `stack.service("a", (s) => idle(s).mount(stack.volume("data"), "/d")); stack.service("b", (s) => idle(s).ports(["${port}:80"]));`,
  );
  const all = await stack.failureOf(deploy);
  expect(all).toContain("a needs the volume rival_data, which the container stranger is using");
  expect(all).toContain(`b needs host port ${port}, which the container stranger is using`);
  expect(await stack.docker(["inspect", "--format", "{{.State.Status}}", "stranger"])).toBe("running");
});
