import { describe, expect, inject, test } from "vitest";
import { readManifest } from "../../../src/backup/stores/folder/manifest.ts";
import { deploy } from "../../../src/operations/deploy.ts";
import { destroy, destroyWithData } from "../../../src/operations/destroy.ts";
import { preview } from "../../../src/operations/preview.ts";
import { restore } from "../../../src/operations/restore.ts";
import { freePort } from "../../support/deployment.ts";
import { deployment } from "../../support/direct-deployment.ts";
import { scratchFolder } from "../../support/scratch.ts";

/** One that the stack asks for, and one that only the image declares. */
const SERVICE = 'idle(s).image("redis").volumes(["/own"])';
const write = (stack, word) => stack.exec("app", "sh", "-c", `echo ${word} | tee /own/file /data/file`);
const read = async (stack) => (await stack.exec("app", "cat", "/own/file", "/data/file")).split("\n");
const mounted = async (stack) => (await stack.inspect("app")).Mounts.map(({ Name }) => Name).sort();

const { compose } = inject("lab");

describe(`under Compose ${compose}`, () => {
  test("they stay with their service through a restore, a destroy and docker rm, and come back on an empty engine", async () => {
    const stack = deployment("unnamed");
    await stack
      .write(`const base = stack.service("base", idle); stack.service("app", (s) => ${SERVICE}.after(base));`)
      .up();
    await write(stack, "saved");
    const names = await mounted(stack);
    const folder = await stack.backUp();
    await write(stack, "later");
    await stack.run(restore, { folder });
    expect([await read(stack), await mounted(stack)]).toEqual([["saved", "saved"], names]);

    await stack.run(destroy);
    await stack.up();
    expect([await mounted(stack), await stack.pending()]).toEqual([names, []]);

    await stack.docker(["rm", "--force", stack.container("app")]);
    await stack.up();
    expect([await mounted(stack), await read(stack)]).toEqual([names, ["saved", "saved"]]);

    const { deletedVolumes } = await stack.run(destroyWithData);
    expect(deletedVolumes).toEqual(expect.arrayContaining(names));
    expect(await stack.docker(["volume", "ls", "-q", `--filter=name=${stack.name}`, `--filter=name=${names[0]}`])).toBe(
      "",
    );
    await stack.run(restore, { folder });
    expect([await read(stack), await stack.pending()]).toEqual([["saved", "saved"], []]);
  });
});

test("a path that the image declares, and that the stack has mounted since, is backed up once", async () => {
  const stack = deployment("mounted-over");
  await stack.write(`stack.service("app", (s) => ${SERVICE}.volumes(["${scratchFolder()}:/data"]));`).up();
  await write(stack, "saved");
  await stack.run(destroy);
  await stack.up();
  const { orchestrator } = await stack.context();
  expect(await orchestrator.storage.anonymous(stack.name)).toMatchObject([{ path: "/own" }]);

  // As the second release has left one behind.
  await orchestrator.storage.createAnonymous(stack.name, {
    name: "ab".repeat(32),
    service: "app",
    replica: 1,
    path: "/data",
  });
  expect((await stack.listing()).mounts.map(({ path }) => path)).toEqual(["/data", "/own"]);
  expect(readManifest(await stack.backUp()).volumes["app:/data"]).toHaveProperty("bind");
});

test("a rollback brings back those that the failed version did not ask for", async () => {
  const stack = deployment("dropped");
  await stack.write(`stack.service("app", (s) => ${SERVICE});`).up();
  await write(stack, "kept");
  expect(await stack.write('stack.service("app", (s) => idle(s).command(["false"]));').failureOf(deploy)).toContain(
    "rolled back",
  );
  expect(await read(stack)).toEqual(["kept", "kept"]);
});

test("they follow their service when another takes its container's name", async () => {
  const stack = deployment("swapped");
  await stack.write(`stack.service("app", (s) => ${SERVICE}.containerName("swapped-db"));`).up();
  await stack.docker(["exec", "swapped-db", "sh", "-c", "echo kept | tee /own/file /data/file"]);
  await stack
    .write(
      `const first = stack.service("new", (s) => idle(s).containerName("swapped-db")); stack.service("app", (s) => ${SERVICE}.after(first));`,
    )
    .up();
  expect(await read(stack)).toEqual(["kept", "kept"]);
});

test("a routed service whose image declares one is not replaced start-first, and the preview says so", async () => {
  const stack = deployment("routed");
  const port = await freePort();
  const withWord = (word) =>
    stack.write(`
      stack.add(traefik({ domain: "lab.test", address: "127.0.0.1", ports: { http: false, https: ${port} } }));
      stack.route({ host: "app", to: stack.service("app", (s) => idle(s).image("redis").command(["redis-server"]).environment({ WORD: "${word}" })).port(6379) });`);
  await withWord("one").up();
  const events = stack.followEvents(["start"]);
  expect(await withWord("two").run(preview)).toMatchObject([{ name: "app", interrupts: true }]);
  await stack.up();
  await expect.poll(events).toEqual(["start routed-app-1"]);
});
