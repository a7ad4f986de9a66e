// A preview takes no lock, so a command that does may clear its scratch containers away at any time.
import { expect, test } from "vitest";
import { readFile } from "../../../src/engine/files/archive.ts";
import { Helper } from "../../../src/engine/volumes/helper.ts";
import { removeScratchOf, withScratch } from "../../../src/engine/volumes/scratch.ts";
import { BUSYBOX } from "../../support/deployment.ts";
import { deployment } from "../../support/direct-deployment.ts";

async function open(project) {
  const stack = deployment(project).write('stack.service("app", idle);');
  const { engine } = await stack.selected.connect();
  const leftOver = () => stack.docker(["ps", "-aq", `--filter=label=homeport.scratch=${project}`]);
  return { engine, project, leftOver };
}

test("a file does not pass for absent because its container was cleared away", async () => {
  const { engine, project, leftOver } = await open("cleared");
  let looks = 0;
  const users = await withScratch(engine, { project, image: BUSYBOX }, async ({ Id }) => {
    if (++looks === 1) await removeScratchOf(engine, project);
    return readFile(engine, Id, "/etc/passwd");
  });
  expect([users, looks, await leftOver()]).toEqual([expect.stringContaining("root:"), 2, ""]);
});

test("a look that fails by itself is not repeated", async () => {
  const { engine, project, leftOver } = await open("failed-look");
  let looks = 0;
  const look = withScratch(engine, { project, image: BUSYBOX }, async () => {
    throw new Error(`look ${++looks}`);
  });
  await expect(look).rejects.toThrow("look 1");
  expect(await leftOver()).toBe("");
});

test("commands that remove the same container at once all wait until it has gone", async () => {
  const { engine, project, leftOver } = await open("removed-twice");
  const helper = await Helper.start(engine, project, BUSYBOX, {});
  const removals = [helper.remove(), removeScratchOf(engine, project), removeScratchOf(engine, project)];
  expect(await Promise.all(removals.map((removal) => removal.then(leftOver)))).toEqual(["", "", ""]);
});
