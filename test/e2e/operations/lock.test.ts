// The lock on a real engine. test/engine/lock.test.ts has the other cases, in memory.
import { expect, test } from "vitest";
import { ProjectLock } from "../../../src/engine/locking/lock.ts";
import { deployment } from "../../support/direct-deployment.ts";

const PURPOSE = { command: "homeport backup" };
const ELSEWHERE = { ...PURPOSE, id: "theirs", since: "2026-01-01T00:00:00Z", host: "ci", pid: 1, machine: "another" };

test("of many that ask at once, one at a time has it", async () => {
  const { records } = await deployment("contended").selected.connect();
  let holders = 0;
  const turn = async () => {
    const lock = await ProjectLock.acquire(records, "contended", PURPOSE, { patience: 120_000 });
    const together = ++holders;
    await records.list("contended");
    holders--;
    await lock.release();
    return together;
  };
  expect(await Promise.all([turn(), turn(), turn(), turn()])).toEqual([1, 1, 1, 1]);
  expect(await records.list("contended")).toEqual([]);
});

test("the lock of an earlier release is honoured, until it has gone unrenewed for two minutes by the engine's clock", async () => {
  const { records, engine } = await deployment("held").selected.connect();
  const content = JSON.stringify({ format: 1, kind: "lock", data: ELSEWHERE });
  const labels = { "homeport.record.project": "held", "homeport.record": content };
  await engine.docker.createVolume("homeport-lock.held.0123456789ab", { labels });
  await expect(ProjectLock.acquire(records, "held", PURPOSE)).rejects.toThrow("process 1 on ci");

  const now = await engine.now();
  engine.now = async () => now + 121_000;
  await (await ProjectLock.acquire(records, "held", PURPOSE)).release();
  expect(await records.list("held")).toEqual([]);
});
