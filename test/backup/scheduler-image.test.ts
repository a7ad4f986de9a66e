import { expect, test } from "vitest";
import { ensureSchedulerImage } from "../../src/backup/scheduler-image.ts";
import { EngineTwin } from "../support/twin/engine.ts";

const CLIENT = { "/usr/local/bin/docker": "", "/usr/local/libexec/docker/cli-plugins/docker-compose": "" };
const LOCKED = `node:24-alpine@sha256:${"1".repeat(64)}`;

/** The image of Node that the scheduler's is made from, if the stack names `node` and only `available` can be pulled. */
async function madeFrom(architecture, node, available) {
  const twin = new EngineTwin();
  twin.host.image(twin.host.addImage("docker:28-cli", { files: CLIENT })).Architecture = architecture;
  for (const name of available) twin.registry.set(name, { Labels: { name } });
  const plan = {
    project: "pi",
    services: { backups: { spec: { image: "homeport-scheduler:1" } } },
    backups: { service: "backups", images: { node, docker: "docker:28-cli" } },
  };
  await ensureSchedulerImage(twin.connect(), { plan }, { note() {} });
  return twin.host.image("homeport-scheduler:1").Config.Labels.name;
}

test.each([
  ["by default", "node:24-alpine", ["node:22-alpine"]],
  ["with a lock file", LOCKED, ["node:22-alpine"]],
  ["from a mirror", "mirror.lan:5000/node:24-alpine", ["mirror.lan:5000/node:22-alpine", "node:22-alpine"]],
  ["unless the user has one that runs there", "own/node:24-alpine", ["own/node:24-alpine", "own/node:22-alpine"]],
])("32-bit ARM gets Node 22 %s", async (_, node, available) => {
  expect(await madeFrom("arm", node, available)).toBe(available[0]);
});

test.each([
  ["on another processor", "arm64", "node:24-alpine"],
  ["that the user has chosen", "arm", "node:20-alpine"],
])("nothing takes the place of a Node that cannot be pulled %s", async (_, architecture, node) => {
  await expect(madeFrom(architecture, node, ["node:22-alpine"])).rejects.toThrow(`manifest for ${node} not found`);
});
