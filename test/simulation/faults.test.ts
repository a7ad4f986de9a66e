// The simulation can fail: each of these puts a fault back that homeport has had, and some seeded year must find it.
import { expect, onTestFinished, test, vi } from "vitest";
import * as doubts from "../../src/backup/doubts.ts";
import * as firstStart from "../../src/backup/first-start.ts";
import * as guards from "../../src/backup/guards.ts";
import * as proof from "../../src/backup/proof.ts";
import * as retention from "../../src/backup/retention.ts";
import * as steps from "../../src/backup/steps.ts";
import * as notify from "../../src/server/scheduler/notify.ts";
import { attempt, simulate, yearOf } from "./years.ts";

/** `replacement` gets the real function, and then its arguments. */
function putBack(module, name, replacement) {
  const real = module[name];
  const spy = vi.spyOn(module, name).mockImplementation((...args) => replacement(real, ...args));
  onTestFinished(() => spy.mockRestore());
}

/** The first of the years in which an event happens. */
function yearWith(name) {
  for (let seed = 1; ; seed++)
    if (
      yearOf(seed)
        .events.slice(0, 3)
        .some((event) => event.name === name)
    )
      return seed;
}

const failureIn = async (seed) => (await attempt(yearOf(seed))).error?.message;

test("keep that goes by the count alone is caught, with the seed and the one event that it takes", async () => {
  putBack(retention, "applyPolicy", (real, history, policy) => {
    const { expired, spared } = real(history, policy);
    return { expired: [...expired, ...spared], spared: [] };
  });
  const year = yearOf(4);
  const events = ["the server reboots", "a call is refused", "the database is damaged", "the user makes a backup"];
  const failure = simulate(4, {
    ...year,
    events: events.map((name, index) => ({ day: 3 * index, name, number: 1 })),
    days: 20,
  });
  await expect(failure).rejects.toThrow(
    /had the newest good copy of rows, and that is gone\nseed 4, .*\n {2}day \d+: the database is damaged \(1\)$/,
  );
});

test("a backup of a disk that is not mounted is caught", async () => {
  putBack(guards, "assertNoneReplaced", () => {});
  putBack(doubts, "doubtsOf", () => []);
  expect(await failureIn(yearWith("a disk is not mounted"))).toMatch(/has no good copy of (app|gallery)/);
});

test("a dump that is never loaded is caught", async () => {
  putBack(proof, "prove", async () => undefined);
  const events = [{ day: 1, name: "a migration keeps the dump from loading", number: 0 }];
  expect((await attempt({ ...yearOf(1), events })).error?.message).toMatch(/has no good copy of rows/);
});

test("a pause with no limit is caught", async () => {
  putBack(steps, "whilePaused", (real, context, volumes, work) => real(context, volumes, work));
  expect(await failureIn(yearWith("the repository stalls in the second pass"))).toMatch(
    /a service was paused for (59|60)/,
  );
});

test("an old server that goes on making backups is caught", async () => {
  putBack(firstStart, "noteStart", async () => {});
  putBack(guards, "assertNotMoved", () => {});
  expect(await failureIn(yearWith("the stack moves to a new server"))).toMatch(/the success URL was called for/);
});

test("an alarm that is dropped while its URL is down is caught", async () => {
  putBack(notify, "sendAlarms", async (real, orchestrator, setup, found, notices) => {
    await real(orchestrator, setup, found, notices);
    await orchestrator.records.remove(found.flatMap(({ kind, name }) => (kind === "alarm" ? name : [])));
  });
  const events = ["the failure URL is down", "the repository is full"].map((name, day) => ({ day, name, number: 0 }));
  expect((await attempt({ ...yearOf(1), events })).error?.message).toBe(
    "a night without a good backup raised no alarm",
  );
});
