import { describe, expect, test, vi } from "vitest";
import { formatBoard, formatChain } from "../../src/cli/display/board.ts";
import { Progress } from "../../src/cli/display/progress.ts";
import { formatStatus } from "../../src/cli/display/status.ts";
import { withProgress } from "../../src/cli/display/watch.ts";
import { coded } from "../../src/core/codes.ts";
import { planOf } from "../support/plans.ts";
import { useVirtualClock } from "../support/twin/clock.ts";

const plan = planOf((stack) => {
  const db = stack.service("db", { image: "db:1", healthcheck: { test: "true" } });
  const cache = stack.service("cache", { image: "cache:1" });
  const schema = stack.job("schema", (s) => s.image("db:1").after(db));
  stack.service("app", (s) => s.image("app:1").after(schema, cache));
});
const change = (name, kind = "service") => ({ action: "create", kind, name });
const WIDE = { columns: 80, rows: 24 };

function underWay() {
  const clock = { now: 0 };
  const progress = new Progress(plan, () => clock.now);
  const run = (name, milliseconds, kind) => {
    progress.start(change(name, kind));
    clock.now += milliseconds;
    progress.end(change(name, kind), true);
  };
  return { clock, progress, run, lines: (size = WIDE) => formatBoard(progress.rows(), size) };
}

describe("the lines of a deploy", () => {
  test("say who pulls, who starts, and who waits for whom", () => {
    const { clock, progress, lines } = underWay();
    progress.hear(coded("pulling", { image: "app:1" }));
    clock.now = 1500;
    expect(lines().at(-1)).toBe("⠋ app      1.5s  pulling");
    progress.hear(coded("pulling", { image: "app:1", bytes: 12_000_000 }));
    expect(lines().at(-1)).toBe("⠋ app      1.5s  pulling: 12 MB");

    progress.hear(coded("pulled", { image: "app:1" }));
    progress.keep(change("cache"));
    progress.start(change("db"));
    clock.now = 22_000;
    progress.hear(coded("waiting", { service: "db", lastLine: "\u001b[31mreplaying\u001b[0m its\tlog" }));
    expect(lines().sort()).toEqual([
      "= cache          unchanged",
      "· app            waiting for schema",
      "· schema         waiting for db",
      "⠋ db      20.5s  starting: replaying its log",
    ]);
  });

  test("fit a narrow and short terminal, and keep what is under way", () => {
    const { progress, run, lines } = underWay();
    run("db", 2000);
    run("cache", 100);
    progress.start(change("schema", "job"));
    expect(lines({ columns: 26, rows: 4 })).toEqual([
      "⠋ schema   0.0s  running",
      "· app     waiting for sc…",
      "  2 of 4 finished",
    ]);
  });

  test("end with the slowest chain, which goes through what did not change", () => {
    const { progress, run } = underWay();
    run("db", 2000);
    run("cache", 1900);
    progress.keep(change("schema", "job"));
    run("app", 500);
    expect(formatChain(progress.slowestChain())).toBe("Slowest chain, 2.5s: db 2s → app 0.5s");
  });
});

test.each([
  ["service", "stopping", "removed"],
  ["job", "removing", "removed"],
  ["volume", "releasing", "no longer managed"],
  ["network", "releasing", "no longer managed"],
  ["files", "releasing", "no longer managed"],
  ["gitlab-project", "releasing", "no longer managed"],
])("a %s that leaves the stack is %j and then %j", (kind, busy, done) => {
  const progress = new Progress();
  const deletion = { action: "delete", kind, name: "a" };
  expect([progress.start(deletion).state, progress.end(deletion, true).state]).toEqual([busy, done]);
});

test("with no terminal, a deploy says every 15 seconds what it still waits for, and why", async ({
  onTestFinished,
}) => {
  const clock = useVirtualClock();
  const written = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => written.mockRestore());
  vi.stubEnv("CI", "true");
  onTestFinished(() => vi.unstubAllEnvs());
  const pull = async ({ said }) => {
    said("pulling app:1", coded("pulling", { image: "app:1" }));
    await clock.pass(16_000);
  };
  await withProgress(pull, new Progress(plan, () => clock.now));
  expect(written.mock.calls.flat()).toEqual(["pulling app:1\n", "  still waiting for app (pulling, 15s)\n"]);
});

test("URLs go below the table when it is too narrow for them", () => {
  const statuses = [{ name: "app", kind: "service", state: "healthy", ok: true, urls: ["https://app.lab.test"] }];
  expect(formatStatus(statuses, 40)).toBe("SERVICE  STATE    URL\napp      healthy  https://app.lab.test");
  expect(formatStatus(statuses, 30)).toBe("SERVICE  STATE\napp      healthy\n\nhttps://app.lab.test");
});
