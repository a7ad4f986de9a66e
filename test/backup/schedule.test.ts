import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { judgeSchedule } from "../../src/backup/schedule.ts";
import { formatBackupStatus } from "../../src/cli/display/backups.ts";
import { masker } from "../../src/core/mask.ts";
import { nextTime } from "../../src/core/schedule.ts";
import { sendSuccess } from "../../src/server/scheduler/notify.ts";

const at = (time) => Date.parse(`2026-${time}Z`);
const run = (task, time, more) => ({ task, time: new Date(at(time)).toISOString(), id: "1", ...more });
const judged = (now, runs = [], zone = 0) =>
  judgeSchedule({ schedule: "0 4 * * *", drill: "0 6 * * *" }, runs, { since: at("03-01T12:00"), now: at(now), zone });

test.each([
  ["Europe/Berlin", "03-27T12:00", "03-28T03:00"],
  ["Europe/Berlin", "03-28T12:00", "03-29T02:00"],
  ["America/New_York", "07-01T12:00", "07-02T08:00"],
  [330, "07-01T12:00", "07-01T22:30"],
])("four o'clock in %s after %s is %s in UTC", (zone, after, next) => {
  expect(nextTime("0 4 * * *", zone, at(after))).toBe(at(next));
});

describe("a backup", () => {
  test.each([
    ["is not due before the first time after the deploy", "03-02T03:59", [], false, false],
    ["is due at its time", "03-02T04:00", [], true, false],
    ["is overdue an hour later", "03-02T05:00", [], true, true],
    ["is caught up however late", "04-09T01:00", [run("backup", "03-02T04:00")], true, true],
    ["is caught up only once", "04-09T01:01", [run("backup", "04-09T01:00")], false, false],
    [
      "that failed waits for the next time, and is overdue",
      "03-02T05:00",
      [run("backup", "03-02T04:00", { error: "no" })],
      false,
      true,
    ],
  ])("%s", (_, now, runs, isDue, isOverdue) => {
    expect(judged(now, runs).backup).toMatchObject({ isDue, isOverdue });
  });

  test("goes by the time zone", () => {
    expect([judged("03-02T03:00").backup.isDue, judged("03-02T03:00", [], "Europe/Berlin").backup.isDue]).toEqual([
      false,
      true,
    ]);
  });
});

test("a drill is not due until there is a backup", () => {
  expect([
    judged("03-02T07:00").drill.isDue,
    judged("03-02T07:00", [run("backup", "03-02T04:00")]).drill.isDue,
  ]).toEqual([false, true]);
});

test("one that is at work is overdue only after a day", () => {
  const isOverdue = (now) =>
    judgeSchedule({ schedule: "0 4 * * *" }, [], { since: at("03-01T12:00"), now: at(now), zone: 0, isAtWork: true })
      .backup.isOverdue;
  expect([isOverdue("03-03T03:59"), isOverdue("03-03T04:00")]).toEqual([false, true]);
});

const shown = (state, lacking = []) => formatBackupStatus({ ...state, check: undefined, lacking, alarms: [] });

test("status gives the ages, what is overdue, what failed, and what is left out", () => {
  const runs = [run("backup", "03-02T04:00"), run("backup", "03-05T04:00", { error: "disk\nfull" })];
  expect(shown(judged("03-05T07:00", [...runs, run("drill", "03-05T06:00")]), ["app:/films"])).toBe(
    `The last good backup was 3 days ago. The next one is overdue. One failed 3 hours ago:
  disk
  full
\`homeport backup\` tries it now.
The last good drill was 60 minutes ago.
The last backup lacks app:/films. Run \`homeport backup\`, which saves that or says why not.`,
  );
});

test("status on a new engine does not deny the backups that it was restored from", () => {
  expect(shown(judged("03-01T13:00"))).toContain("No good backup has run on this engine yet.");
});

test("a notification masks secrets, sends a URL's login as a header, and is tried again", async () => {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push([request.url, request.headers.authorization, await text(request)]);
    response.writeHead(requests.length === 1 ? 502 : 200).end();
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close());
  const success = `http://me:\${KEY:?}@127.0.0.1:${server.address().port}/topic`;
  const said = [];
  const job = { plan: { backups: { notify: { success } } }, values: { KEY: "private" } };
  masker.hide(["private"]);
  await sendSuccess(job, "private is wrong", { note() {}, warn: (line) => said.push(line) });
  expect(requests[1]).toEqual(["/topic", `Basic ${btoa("me:private")}`, "[secret] is wrong"]);
  expect(said).toEqual(["the URL for a success could not be called: it answered 502"]);
});
