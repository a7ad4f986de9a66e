// test/e2e/operations/restore.test.ts has a refusal, a failure and a success on the real engine.
import { cpSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, describe, expect, test } from "vitest";
import { setOwner } from "../../src/engine/preflight/owner.ts";
import { runLocked } from "../../src/operations/journal/locked.ts";
import { restore, verifyRestore } from "../../src/operations/restore.ts";
import { ledger } from "../support/ledger.ts";
import { scratchFolder, writeFiles } from "../support/scratch.ts";
import { withFaults } from "../support/step-faults.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

describe("with a row that is newer than the backup", () => {
  const rows = () => stack.exec("ledger", "cat", "/data/rows");
  let stack;
  let folder;

  beforeEach(async () => {
    stack = twinDeployment("restoring");
    await stack.write(ledger(1)).up();
    await stack.exec("ledger", "sh", "-c", "echo saved > /data/rows");
    await stack.exec("app", "sh", "-c", "echo saved > /files/file");
    folder = await stack.backUp();
    await stack.exec("ledger", "sh", "-c", "echo newer > /data/rows");
  });

  /** The refusal, which `--verify` gives too, and before which nothing has stopped. */
  async function refusalOf(options = { folder }) {
    let message;
    expect(await stack.startedBy(async () => (message = await stack.failureOf(restore, options)))).toEqual([]);
    expect([await stack.failureOf(verifyRestore, options), await rows()]).toEqual([message, "newer"]);
    return message;
  }

  test.each([
    ["a secret that is not set", `${ledger(1)} stack.requiredSecret("new");`, 'the secret "new" has no value'],
    [
      "a missing external network",
      `${ledger(1)} stack.patch("app", (s) => s.join(stack.network("outside", { external: true })));`,
      "the external network outside does not exist",
    ],
    [
      "a volume that has left the stack",
      ledger(1).replace('volume("files")', 'volume("others")'),
      "the backup has the volume files",
    ],
  ])("%s is refused before anything stops", async (_, source, message) => {
    stack.write(source);
    expect(await refusalOf()).toContain(message);
  });

  const edited = (from, to) => (copy) =>
    writeFiles(copy, { "manifest.json": readFileSync(join(copy, "manifest.json"), "utf8").replace(from, to) });
  test.each([
    ["is cut off", (copy) => truncateSync(join(copy, "files.tar.gz"), 99)],
    [
      "does not match its checksum",
      (copy) => writeFiles(copy, { "files.tar.gz": readFileSync(join(copy, "files.tar.gz")).fill(1, 4, 5) }),
    ],
    ["manifest is damaged", edited('"kind": "files"', '"kind": "dump"')],
    ["Upgrade homeport", edited('"format": 1', '"format": 2')],
  ])("a damaged backup is refused: %s", async (message, damage) => {
    const copy = scratchFolder();
    cpSync(folder, copy, { recursive: true });
    damage(copy);
    expect(await refusalOf({ folder: copy })).toContain(message);
  });

  test("a wrong passphrase is refused", async () => {
    process.env.HOMEPORT_BACKUP_PASSPHRASE = "wrong";
    expect(await refusalOf()).toContain("does not open");
  });

  test("another Pulumi stack's backup is refused, unless that is what is meant", async () => {
    const other = twinDeployment("other", stack.twin).write(ledger(1), "restoring");
    expect(await other.failureOf(verifyRestore, { folder })).toMatch(
      /backup of the Pulumi stack test\/restoring.*--other-stack/s,
    );
    expect(await other.failureOf(verifyRestore, { folder, otherStack: true })).toContain(
      "belongs to the stack test/restoring",
    );
    const { orchestrator } = await other.context();
    await setOwner(orchestrator, "restoring", "test/other");
    expect(await other.run(verifyRestore, { folder, otherStack: true })).toMatch(/^20\d\d-/);
  });
});

test("files of another version are refused, also when they were saved while their service was down", async () => {
  const stack = twinDeployment("outdated");
  await stack.write(ledger(15)).up();
  await stack.process("ledger").stop();
  const folder = await stack.backUp();
  expect(await stack.write(ledger(17)).failureOf(verifyRestore, { folder })).toContain(
    "the files of ledger in the backup are of version 15, and the stack needs version 17",
  );
});

test("an undo that has lost one copy puts back the others, and says which is lost", async () => {
  const stack = twinDeployment("lost-copy").write(
    'stack.service("app", (s) => idle(s).mount(stack.volume("a"), "/a").mount(stack.volume("b"), "/b"));',
  );
  await stack.up();
  const folder = await stack.backUp();
  await stack.exec("app", "sh", "-c", "echo today > /a/file; echo today > /b/file");
  const { faulty } = withFaults(await stack.context(), { "deploy app": "kill" });
  await expect(restore(faulty, { folder })).rejects.toThrow("killed");
  const { name } = (await stack.status()).copies.find(({ of }) => of === "a");
  stack.twin.host.removeVolume(name);

  const request = { project: stack.name, command: "homeport unlock", runsPulumi: true, force: true };
  expect(await stack.failureOf(runLocked, request, async () => {})).toContain(
    `the copy of the old data is gone: ${name}`,
  );
  expect(stack.process("app").files.read("/b/file").content).toBe("today\n");
});
