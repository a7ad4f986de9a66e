import { afterEach, expect, test, vi } from "vitest";
import { activityOf, ProjectLock } from "../../../src/engine/locking/lock.ts";
import { backUp } from "../../../src/operations/backup.ts";
import { deploy } from "../../../src/operations/deploy.ts";
import { destroy } from "../../../src/operations/destroy.ts";
import { runLocked } from "../../../src/operations/journal/locked.ts";
import { ProviderLocks } from "../../../src/pulumi/provider-locks.ts";
import { deployment } from "../../support/direct-deployment.ts";
import { scratchFolder } from "../../support/scratch.ts";

const PURPOSE = { command: "homeport backup" };
const ELSEWHERE = { ...PURPOSE, id: "theirs", since: "2026-01-01T00:00:00Z", host: "ci", pid: 1, machine: "another" };
const open = async (name) => {
  const stack = deployment(name).write('stack.service("app", (s) => idle(s).mount(stack.volume("data"), "/data"));');
  const context = await stack.context();
  return { stack, context, ...context.orchestrator };
};
afterEach(() => vi.useRealTimers());

test("of many that ask at once, one at a time has it", async () => {
  const { records } = await open("contended");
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

test("another machine's lock refuses every operation, until it has gone unrenewed for two minutes by the engine's clock", async () => {
  const { stack, records, engine } = await open("held");
  await records.add("held", "lock", ELSEWHERE);
  for (const [operation, options] of [[deploy], [destroy], [backUp, { parent: scratchFolder() }]]) {
    expect(await stack.failureOf(operation, options)).toContain(
      "`homeport backup` holds the lock of held: process 1 on ci",
    );
  }
  expect((await stack.status()).operation).toMatchObject({ state: "running", host: "ci" });

  const now = await engine.now();
  engine.now = async () => now + 121_000;
  const lock = await ProjectLock.acquire(records, "held", PURPOSE);
  await lock.release();
  expect([lock.wasTakenOver, await records.list("held")]).toEqual([true, []]);
});

test("a holder writes its lock anew", async () => {
  const { records } = await open("renewed");
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  const lock = await ProjectLock.acquire(records, "renewed", PURPOSE);
  const [first] = await records.list("renewed");
  vi.advanceTimersByTime(20_000);
  await lock.assertHeld();
  const [second, ...more] = await records.list("renewed");
  await lock.release();
  expect([second.name === first.name, second.data, more]).toEqual([false, first.data, []]);
});

test("an operation whose lock is taken stops, and leaves the undoing to the new holder", async () => {
  const { context, records } = await open("usurped");
  const step = { kind: "pause", writers: { containers: [] } };
  const request = { project: "usurped", command: "homeport backup", runsPulumi: false };
  const work = async (operation) => {
    await operation.begin(step);
    await (await ProjectLock.acquire(records, "usurped", PURPOSE, { force: true })).release();
    await operation.begin(step);
  };
  await expect(runLocked(context, request, work)).rejects.toThrow("another command has taken the lock of usurped");
  expect(await activityOf(records, "usurped")).toEqual({ unfinished: "homeport backup" });

  await expect(new ProviderLocks(context.orchestrator, context.reporter).acquire("usurped")).rejects.toThrow(
    "was interrupted",
  );
  await runLocked(context, { ...request, abandon: true }, async () => {});
  expect(await records.list("usurped")).toEqual([]);
});

test("the provider's resources share one lock, and the last lets go of it", async () => {
  const { context, records } = await open("provided");
  const locks = new ProviderLocks(context.orchestrator, context.reporter);
  const [releaseFirst, releaseSecond] = await Promise.all([locks.acquire("provided"), locks.acquire("provided")]);
  await releaseFirst();
  expect((await activityOf(records, "provided")).running).toMatchObject({ command: "pulumi" });
  await releaseSecond();
  expect(await records.list("provided")).toEqual([]);
});
