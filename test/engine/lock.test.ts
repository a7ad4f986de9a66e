// The lock and the journal, as commands, the provider and the scheduler use them.
import { describe, expect, test } from "vitest";
import { withBackupLock } from "../../src/backup/locked.ts";
import { whilePaused } from "../../src/backup/steps.ts";
import { HOUR, MINUTE, SECOND } from "../../src/core/duration.ts";
import { HomeportError } from "../../src/core/problem.ts";
import { ComposeOrchestrator } from "../../src/engine/compose/orchestrator.ts";
import { activityOf, ProjectLock } from "../../src/engine/locking/lock.ts";
import { ofKind } from "../../src/engine/locking/records.ts";
import { backUp } from "../../src/operations/backup.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { destroy } from "../../src/operations/destroy.ts";
import { recoverIfInterrupted, runLocked } from "../../src/operations/journal/locked.ts";
import { ProviderLocks } from "../../src/pulumi/provider-locks.ts";
import { followSchedule } from "../../src/server/scheduler/loop.ts";
import { doWhatIsDue } from "../../src/server/scheduler/tasks.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

const PURPOSE = { command: "homeport backup" };
const REQUEST = { ...PURPOSE, project: "shop", runsPulumi: false };
const ELSEWHERE = { ...PURPOSE, id: "theirs", since: "2026-01-01T00:00:00Z", host: "ci", pid: 1, machine: "another" };
const SETUP = { plan: { project: "shop", backups: { service: "app", schedule: "0 4 * * *" } }, stack: "test/shop" };
const EXPIRY = 2 * MINUTE + SECOND;
const interrupted = new HomeportError({ message: "interrupted by SIGTERM" });

async function deployed() {
  const stack = twinDeployment("shop").write(
    'stack.service("app", (s) => idle(s).mount(stack.volume("data"), "/data"));',
  );
  await stack.up();
  const { records } = (await stack.context()).orchestrator;
  const kinds = async () =>
    (await (await stack.selected.connect()).records.list("shop")).map(({ kind }) => kind).sort();
  return { stack, twin: stack.twin, clock: stack.twin.clock, records, kinds };
}

/** What a backup does, with `meanwhile` in place of copying the files. */
const pausing = (meanwhile) => (context) => whilePaused(context, [{ name: "shop_data" }], meanwhile);
const backUpWith = (meanwhile) => (context) => runLocked(context, REQUEST, pausing(meanwhile));
const asScheduler = async (stack) => ({
  ...(await stack.context()),
  signal: new AbortController().signal,
  command: "a schedule",
});
const stateOfApp = (stack) => stack.process("app").State.Status;

function die(stack) {
  const death = new HomeportError({ message: "killed" });
  stack.kill(death);
  throw death;
}

describe("the lock", () => {
  test("is had by one at a time, of many that ask at once", async () => {
    const { records, clock, kinds } = await deployed();
    let holders = 0;
    const turn = async () => {
      const lock = await ProjectLock.acquire(records, "shop", PURPOSE, { patience: 10 * MINUTE });
      const together = ++holders;
      await clock.pass(SECOND);
      holders--;
      await lock.release();
      return together;
    };
    expect(await Promise.all(Array.from({ length: 8 }, turn))).toEqual(Array(8).fill(1));
    expect(await kinds()).toEqual(["owner"]);
  });

  test("of another machine refuses every operation, until it has gone unrenewed for two minutes", async () => {
    const { stack, records, clock, kinds } = await deployed();
    await records.add("shop", "lock", ELSEWHERE);
    for (const [operation, options] of [[deploy], [destroy], [backUp, { parent: "/nowhere" }]]) {
      expect(await stack.failureOf(operation, options)).toContain(
        "`homeport backup` holds the lock of shop: process 1 on ci",
      );
    }
    expect((await stack.status()).operation).toMatchObject({ state: "running", host: "ci" });
    await clock.pass(EXPIRY);
    expect((await stack.status()).operation).toMatchObject({ state: "killed", host: "ci" });
    await stack.up();
    expect(await kinds()).toEqual(["owner"]);
  });

  test("stays with a holder that works for hours", async () => {
    const { stack, records, clock, kinds } = await deployed();
    const lock = await ProjectLock.acquire(records, "shop", PURPOSE);
    await clock.pass(180 * MINUTE + 5 * SECOND);
    expect(await stack.failureOf(deploy)).toContain("holds the lock");
    expect(await kinds()).toEqual(["lock", "owner"]);
    await lock.release();
  });

  test("stops the operation that it is taken from, which leaves the undoing to the new holder", async () => {
    const { stack, records, kinds } = await deployed();
    const usurp = async () => (await ProjectLock.acquire(records, "shop", PURPOSE, { force: true })).release();
    expect(await stack.failureOf(backUpWith(usurp))).toContain("another command has taken the lock of shop");
    expect(await activityOf(records, "shop")).toEqual({ unfinished: "homeport backup" });

    const { orchestrator, reporter } = await stack.context();
    await expect(new ProviderLocks(orchestrator, reporter).acquire("shop")).rejects.toThrow("was interrupted");
    await stack.run(runLocked, { ...REQUEST, abandon: true }, async () => {});
    expect(await kinds()).toEqual(["owner"]);
  });

  test("is shared by the provider's resources, and the last lets go of it", async () => {
    const { stack, records, kinds } = await deployed();
    const { orchestrator, reporter } = await stack.context();
    const locks = new ProviderLocks(orchestrator, reporter);
    const [releaseFirst, releaseSecond] = await Promise.all([locks.acquire("shop"), locks.acquire("shop")]);
    await releaseFirst();
    expect((await activityOf(records, "shop")).running).toMatchObject({ command: "pulumi" });
    await releaseSecond();
    expect(await kinds()).toEqual(["owner"]);
  });

  test("is waited for by a deploy that has begun, which says for whom", async () => {
    const { stack, records, clock } = await deployed();
    const { orchestrator, reporter } = await stack.context();
    const locks = new ProviderLocks(orchestrator, reporter);
    await (await locks.acquire("shop"))();
    const backup = await ProjectLock.acquire(records, "shop", PURPOSE);
    const [release] = await Promise.all([locks.acquire("shop"), clock.pass(5 * MINUTE).then(() => backup.release())]);
    await release();
    expect(reporter.said).toEqual([
      expect.stringMatching(/^Waiting for `homeport backup` on .*, which holds the lock of shop/),
    ]);
  });
});

describe("after a kill", () => {
  async function killedDeploy(stack) {
    const request = { project: "shop", command: "homeport up", runsPulumi: true };
    await stack.failureOf(runLocked, request, async () => die(stack));
    stack.standIn.isLocked = true;
    await stack.twin.clock.pass(EXPIRY);
  }

  test("of a deploy, the next command clears Pulumi's lock, though backups and a clean-up have come between", async () => {
    const { stack, twin, kinds } = await deployed();
    await killedDeploy(stack);
    for (const _night of [1, 2])
      await withBackupLock(
        await asScheduler(stack),
        SETUP,
        pausing(async () => {}),
      );
    twin.prune();
    expect((await stack.status()).operation).toMatchObject({ state: "killed", command: "homeport up" });
    await stack.write('stack.service("app", idle);').up();
    expect([stack.standIn.isLocked, await kinds()]).toEqual([false, ["owner"]]);
  });

  test("of a deploy, a plain Pulumi that gets to run leaves no sign that would have its own lock cleared", async () => {
    const { stack, kinds } = await deployed();
    await killedDeploy(stack);
    const { orchestrator, reporter } = await stack.context();
    await (await new ProviderLocks(orchestrator, reporter).acquire("shop"))();
    expect(await kinds()).toEqual(["owner"]);
  });

  test.each([
    ["the next command", (stack) => stack.run(recoverIfInterrupted, "shop")],
    ["the scheduler", async (stack) => doWhatIsDue(await asScheduler(stack), SETUP)],
  ])("of a backup, %s lets the paused service run", async (_, mend) => {
    const { stack, twin, clock, kinds } = await deployed();
    await stack.failureOf(backUpWith(async () => die(stack)));
    await clock.pass(EXPIRY);
    twin.prune();
    expect([stateOfApp(stack), (await stack.status()).ok]).toEqual(["paused", false]);
    await mend(stack);
    expect([stateOfApp(stack), await kinds()]).toEqual(["running", ["owner"]]);
    expect(stack.said).toContain("`homeport backup` is undone.");
  });

  test("of a restore, the scheduler makes no backup, and leaves the journal", async () => {
    const { stack, clock, kinds } = await deployed();
    const request = { ...REQUEST, command: "homeport restore" };
    await stack.failureOf(runLocked, request, (operation) => operation.begin({ kind: "hold" }).then(() => die(stack)));
    await clock.pass(EXPIRY);
    await expect(withBackupLock(await asScheduler(stack), SETUP, async () => {})).rejects.toThrow(
      "`homeport restore` was interrupted",
    );
    expect(await kinds()).toEqual(["owner", "step"]);
  });
});

describe("a signal", () => {
  test.each(["createVolume", "listVolumes"])(
    "ends a command that is taking the lock, though the engine fell silent at %s",
    async (call) => {
      const { stack, twin, clock } = await deployed();
      const context = await stack.context();
      twin.before(call, () => twin.freeze());
      const locking = runLocked(context, REQUEST, async () => {}).catch((error) => error);
      await clock.pass(10 * SECOND);
      context.reporter.stop.abort(interrupted);
      expect(await clock.time(locking)).toBeLessThanOrEqual(2 * SECOND);
      expect(await locking).toBe(interrupted);
    },
  );

  test("ends the wait for another holder, and leaves no lock", async () => {
    const { records, clock } = await deployed();
    await records.add("shop", "lock", ELSEWHERE);
    const stop = new AbortController();
    const waiting = ProjectLock.acquire(records, "shop", PURPOSE, { patience: MINUTE, signal: stop.signal }).catch(
      (error) => error,
    );
    await clock.pass(5 * SECOND);
    stop.abort(interrupted);
    expect(await clock.time(waiting)).toBeLessThan(SECOND);
    expect([await waiting, ofKind(await records.list("shop"), "lock").length]).toEqual([interrupted, 1]);
  });

  test.each([
    ["is slow", 20 * SECOND, 21 * SECOND],
    ["hangs", HOUR, 2 * MINUTE + SECOND],
  ])("waits for a pause that %s, up to its limit, so that the undo comes after it", async (_, delay, longest) => {
    const { stack, twin, clock } = await deployed();
    twin.before("pauseContainers", () => {
      stack.reporter.stop.abort(interrupted);
      return clock.pass(delay);
    });
    const backup = (operation) => pausing(async () => operation.signal.throwIfAborted())(operation);
    const failure = stack.failureOf(runLocked, REQUEST, backup);
    expect(await clock.time(failure)).toBeLessThan(longest);
    expect(await failure).toMatch(/^interrupted by SIGTERM\nEverything is as it was/);
    await clock.pass(MINUTE);
    expect(stateOfApp(stack)).toBe("running");
  });

  test("does not stop the undo of a killed command, but the work that was to follow", async () => {
    const { stack, twin, clock } = await deployed();
    await stack.failureOf(backUpWith(async () => die(stack)));
    await clock.pass(EXPIRY);
    twin.before("unpauseContainers", () => stack.reporter.stop.abort(interrupted));
    expect(await stack.failureOf(backUpWith(() => expect.unreachable()))).toBe(interrupted.message);
    expect(stateOfApp(stack)).toBe("running");
  });
});

test.each([
  ["before the undo", (twin) => twin.freeze(), "the next command puts it right"],
  [
    "during the undo",
    (twin) => {
      // The first try comes before the undo.
      twin.fail("unpauseContainers");
      twin.before("unpauseContainers", () => new Promise(() => twin.freeze()));
    },
    "Once the engine answers",
  ],
])("an engine that falls silent %s ends the command, and the next one does the undo", async (_, silence, advice) => {
  const { stack, twin, clock } = await deployed();
  const failing = stack.failureOf(
    backUpWith(async () => {
      silence(twin);
      throw new HomeportError({ message: "the disk is full" });
    }),
  );
  expect(await clock.time(failing)).toBeLessThan(MINUTE);
  expect(await failing).toMatch(new RegExp(`^the disk is full\\n.*${advice}`, "s"));
  twin.relent();
  await clock.pass(EXPIRY);
  expect((await stack.status()).operation.state).toBe("interrupted");
  await stack.run(recoverIfInterrupted, "shop");
  expect(stateOfApp(stack)).toBe("running");
});

test("a scheduler whose backup met a silent engine does not wait for its own lock to resume the service", async () => {
  const { stack, twin, clock } = await deployed();
  const backup = withBackupLock(
    await asScheduler(stack),
    SETUP,
    pausing(async () => twin.freeze()),
  );
  await expect(backup).rejects.toMatchObject({ code: "engine-silent" });
  twin.thaw();
  const scheduler = await asScheduler(stack);
  expect(stateOfApp(stack)).toBe("paused");
  expect(await clock.time(doWhatIsDue(scheduler, SETUP))).toBeLessThan(SECOND);
  expect(stateOfApp(stack)).toBe("running");
});

test("a scheduler outlasts a silent engine, and resumes the service within 15 seconds of its return", async () => {
  const { stack, twin, clock } = await deployed();
  const scheduler = await asScheduler(stack);
  const backup = withBackupLock(
    scheduler,
    SETUP,
    pausing(async () => twin.freeze()),
  );
  await expect(backup).rejects.toMatchObject({ code: "engine-silent" });
  const stop = new AbortController();
  const following = followSchedule({
    readSetup: () => SETUP,
    connect: () => new ComposeOrchestrator(twin.connect(), () => {}),
    reporter: scheduler.reporter,
    signal: stop.signal,
  }).catch((error) => error);
  await clock.pass(50 * SECOND);
  expect([stack.said, stateOfApp(stack)]).toEqual([expect.stringMatching(/error: .* has not answered/), "paused"]);
  twin.thaw();
  await clock.pass(15 * SECOND);
  expect(stateOfApp(stack)).toBe("running");
  stop.abort(interrupted);
  expect((await following).cause).toBe(interrupted);
});
