// Each way in which a night can go wrong, one at a time, with the real scheduler on the twins.
import { readdirSync } from "node:fs";
import { basename } from "node:path";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { DAY, HOUR, MINUTE } from "../../src/core/duration.ts";
import { ProjectLock } from "../../src/engine/locking/lock.ts";
import { backUp, backUpNow } from "../../src/operations/backup.ts";
import { checkAllBackups } from "../../src/operations/check-repository.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { destroy } from "../../src/operations/destroy.ts";
import { drill } from "../../src/operations/drill.ts";
import { restore, verifyRestore } from "../../src/operations/restore.ts";
import { scratchFolder } from "../support/scratch.ts";
import { twinDeployment } from "../support/twin/deployment.ts";
import { refuse } from "../support/twin/host.ts";
import { Household, MOUNTS } from "../support/twin/household.ts";
import { VAULT } from "../support/twin/scheduler.ts";

const FOREVER = () => new Promise(() => {});
const PHOTOS = "/n/app/photos";

let home, server, stack, inbox, repository, good;
beforeEach(async () => {
  home = await new Household().moveIn();
  ({ server, stack, inbox, repository } = home);
  await home.night();
  [good] = home.backups;
});
afterEach(() => home.dispose());

const mountsOf = async () =>
  Object.fromEntries((await home.stack.listing()).mounts.map((one) => [`${one.service}:${one.path}`, one]));
/** Has the app write while restic copies its files, so that it is paused for a second pass. */
const keepWriting = (inPause = () => {}) => {
  server.write("/n/app/clock", String(Date.now()));
  repository.onSnapshot = () => server.write("/n/app/clock", String(Date.now()));
  repository.onWork = (_, { isOnCue }) => isOnCue && inPause();
};

test("a good night calls the success URL, and keep removes what is older", async () => {
  await home.nights(3);
  expect([inbox.of("success").length, inbox.of("failure"), home.backups.length]).toEqual([4, [], 2]);
  expect(await home.status()).toMatchObject({ ok: true });
  expect(Object.values(await mountsOf()).map((mount) => mount.protected)).toEqual([true, true, true, true, true]);
});

test("files that have not changed are not read again, and their part outlives the backup that made it", async () => {
  const parts = () => repository.snapshots.filter(({ paths }) => paths[0].startsWith("/data/")).map(({ id }) => id);
  const first = parts();
  await home.nights(3);
  expect([parts(), home.backups.includes(good)]).toEqual([first, false]);
  expect(home.copyIn(home.backups.at(-1), "uploads")).toMatchObject({ 0: "precious uploads\n" });
  server.fill("uploads", "newer");
  await home.nights(2);
  expect(parts()).toEqual([expect.not.stringContaining(first[0])]);
});

describe("a bad backup never costs a good one:", () => {
  test("a database that has crashed raises an alarm, its last dump stays, and neither latest nor --verify passes", async () => {
    server.corruptDatabase();
    await home.nights(3);
    expect(inbox.of("success")).toHaveLength(1);
    expect(inbox.of("failure")).toEqual(
      Array(3).fill(expect.stringContaining("rows is saved as files that may not load")),
    );
    expect([home.backups.length, home.backups[0]]).toEqual([3, good]);
    expect((await mountsOf())["db:/data"].protected).toBe(false);
    expect(await stack.failureOf(verifyRestore, { id: home.backups.at(-1) })).toContain("its database had crashed");
    expect(await stack.failureOf(restore, { id: "latest" })).toContain(`The newest with no doubt is ${good}`);
    expect(await stack.failureOf(drill)).toContain("this backup was saved with a doubt");

    await home.restore(good);
    await home.night();
    await stack.run(drill);
    expect([(await home.status()).ok, inbox.of("success").length]).toEqual([true, 2]);
  });

  test("one that was stopped after it had crashed is still in doubt, and one that was only stopped is not", async () => {
    await server.container("db").stop();
    await home.nights(3);
    expect([inbox.of("failure"), home.backups[0]]).toEqual([[], good]);
    server.container("db").start();
    server.corruptDatabase();
    await home.night();
    server.host.removeContainer(server.container("db"), { force: true });
    await home.night();
    expect(inbox.of("failure")).toHaveLength(2);
  });

  test("another service that has crashed raises none, and the last copy from when it ran stays", async () => {
    server.container("app").kill(1);
    await home.nights(3);
    expect([inbox.of("failure"), home.backups.length, home.backups[0]]).toEqual([[], 3, good]);
  });

  test.each([
    ["/n/app", "/n/app of app:/app"],
    [PHOTOS, "/n/app/photos of gallery:/photos"],
  ])("neither store takes a backup while the disk at %s is not mounted", async (folder, name) => {
    const parent = scratchFolder();
    const first = await stack.backUp({ parent, keep: 2 });
    server.unmount(folder);
    const refusal = `data may have been lost: ${name} is a new folder`;
    for (const _ of [1, 2]) expect(await stack.failureOf(backUp, { parent, keep: 2 })).toContain(refusal);
    await home.nights(2);
    expect(inbox.of("failure")).toEqual(Array(2).fill(expect.stringContaining(refusal)));
    expect([readdirSync(parent), home.backups]).toEqual([[basename(first)], [good]]);

    server.mountAll();
    await home.night();
    expect((await home.status()).ok).toBe(true);
  });

  test("a mount that has shrunk raises an alarm in both stores, and its full copy stays until the user agrees", async () => {
    const parent = scratchFolder();
    const full = basename(await stack.backUp({ parent }));
    server.empty(MOUNTS.uploads.folder);
    server.write(`${MOUNTS.uploads.folder}/new`, "little");
    await home.nights(3);
    expect(inbox.of("failure")).toEqual(
      Array(3).fill(expect.stringContaining("uploads has shrunk from 36.9 kB to 8.19 kB")),
    );
    expect(await stack.failureOf(backUp, { parent, keep: 1 })).toMatch(/was made, but it raises an alarm.*has shrunk/s);
    expect(readdirSync(parent)).toContain(full);

    // Other files are not the ones that were lost.
    server.fill("uploads", "other");
    await home.nights(3);
    expect([(await home.status()).ok, home.backups[0]]).toEqual([true, good]);
    await stack.run(backUpNow, { acceptLoss: true });
    await stack.backUp({ parent, keep: 1, acceptLoss: true });
    expect([home.backups.includes(good), readdirSync(parent).length]).toEqual([false, 1]);
  });

  test("a refusal names every loss, and accepting one that no backup has shown lets no copy go", async () => {
    server.unmount(PHOTOS);
    server.write(`${MOUNTS.rows.folder}/rows`, "one row\n");
    expect(await stack.failureOf(backUpNow)).toMatch(/is a new folder, .*; rows has shrunk from 20 kB to 8 B/);
    await stack.run(backUpNow, { acceptLoss: true });
    expect(stack.said).toContain("Accepted: rows has shrunk from 20 kB to 8 B.");
    server.fill("gallery:/photos", "other");
    await home.nights(3);
    expect([inbox.of("failure"), home.backups[0]]).toEqual([[], good]);
  });

  test.each([
    ["has shrunk", () => server.empty(PHOTOS)],
    ["is a new folder", () => server.unmount(PHOTOS)],
  ])("accepting that one mount %s does not give up the copy of an earlier loss", async (alarm, lose) => {
    server.empty(MOUNTS.uploads.folder);
    await home.night();
    server.fill("uploads", "other");
    await home.nights(3);
    lose();
    await home.night();
    expect(inbox.of("failure").at(-1)).toContain(alarm);

    await stack.run(backUpNow, { acceptLoss: true });
    expect(home.backups).toContain(good);
    expect(stack.said).toContain(`${good}: it has data that was lost since`);
    await stack.run(backUpNow, { acceptLoss: true });
    expect(home.backups).not.toContain(good);
  });

  test("data that goes while it is being copied is not taken for what was there before", async () => {
    server.fill("uploads", "newer");
    repository.onWork = (command) => command === "backup" && void server.empty(MOUNTS.uploads.folder);
    await home.night();
    expect(inbox.of("failure")).toEqual([expect.stringContaining("uploads has shrunk from 36.9 kB to nothing")]);
  });

  test("up on a new server refuses to start empty, or asks, and the last backup then stays", async () => {
    home.newServer();
    server.switchOff();
    expect(await home.stack.failureOf(deploy)).toMatch(
      /home would start with nothing in rows, .*uploads.* has 1 backup of it.*restore latest.*--start-anew/s,
    );
    expect(home.server.host.containers).toEqual([]);

    const questions = [];
    const context = await home.stack.context();
    Object.assign(context.reporter, { asks: true, confirm: async ({ question }) => void questions.push(question) });
    await deploy(context);
    expect(questions).toEqual(["This starts home without it.", "Deploy home?"]);
    // A new installation may be as large as the old one.
    for (const key of home.runningMounts()) home.server.fill(key, "new");
    await home.nights(3);
    expect([inbox.of("failure"), home.backups.length, home.backups[0]]).toEqual([[], 3, good]);
  });

  test("so does up after a clean-up has taken the volumes of a stack that was destroyed", async () => {
    await stack.run(destroy);
    await stack.up();
    await stack.run(destroy);
    server.twin.prune();
    expect(await stack.failureOf(deploy)).toMatch(/would start with nothing in rows, uploads,/);
    await stack.run(deploy, { startAnew: true });
    await home.night();
    expect(inbox.of("failure")).toEqual([expect.stringContaining("rows has shrunk from 20 kB to nothing")]);
  });

  test("after a move, the old server stops with an alarm, removes nothing, and can take over again", async () => {
    home.newServer();
    await home.restore();
    home.server.fill("uploads", "on the new server");
    await home.nights(3);
    expect(inbox.of("failure")).toEqual(Array(3).fill(expect.stringContaining("the stack has moved to server-")));
    expect(home.backups.map((id) => home.copyIn(id, "uploads")[0])).toEqual(Array(2).fill("on the new server\n"));
    expect([(await home.status()).ok, (await stack.status()).ok]).toEqual([true, false]);

    expect((await stack.listing()).mounts[0].reason).toContain("but the stack has moved to server-");
    await stack.run(backUpNow, { takeOver: true });
    expect(await home.stack.failureOf(backUpNow)).toContain("the stack has moved to first");
  });

  test("a backup that the old server ends just after the move is not the latest, and removes nothing", async () => {
    await home.night();
    const before = home.backups;
    let finish;
    repository.onWork = (command) => command === "backup" && !finish && new Promise((resolve) => (finish = resolve));
    const late = stack.failureOf(backUpNow);
    await home.until("the old server to copy", () => finish);
    home.newServer();
    await home.restore();
    finish();
    expect(await late).toMatch(/old backups could not be removed.*the stack has moved/s);
    expect(home.backups).toEqual([...before, expect.any(String)]);
    await home.restore();
    expect((await home.stack.listing()).backups).toMatchObject([
      { id: home.backups.at(-1), doubts: [expect.stringContaining("after the stack had moved")] },
      ...before.map((id) => ({ id })),
    ]);
  });

  test("after a backup that is dated in the future, the schedule goes on with an alarm, and keeps the new one", async () => {
    home.edit({ keep: { last: 1 } });
    await stack.up();
    home.clock.jump(400 * DAY);
    await home.night();
    home.clock.jump(-400 * DAY);
    expect(await home.status()).toMatchObject({ ok: false, text: expect.stringContaining("which is in the future") });
    server.fill("uploads", "newer");
    await home.clock.pass(2 * MINUTE);
    expect(inbox.of("failure")).toEqual([expect.stringMatching(/the backup before it is dated 2028.*in the future/)]);
    expect(home.backups.map((id) => home.copyIn(id, "uploads")[0])).toEqual(["newer\n"]);
    await home.night();
    expect((await home.status()).ok).toBe(true);
  });

  test("the last backup that passed a drill stays, also when the engine's records are gone", async () => {
    await home.edit({ options: 'drill: "0 4 6 1 *",' }).up();
    await home.night();
    const drilled = server.records("run").find(({ task }) => task === "drill").id;
    await home.edit({ options: "" }).up();
    server.removeRecords();
    await home.nights(3);
    expect([home.backups.length, home.backups[0]]).toEqual([3, drilled]);
  });
});

describe("none stops, or leaves something out, in silence:", () => {
  test("after restic is killed while it prunes, that is told, and the next backup works", async () => {
    repository.onWork = (command) => command === "prune" && void server.reboot();
    await home.night();
    home.clock.jump(home.nextBackup() - home.clock.now);
    await home.until("the kill", () => repository.locks.some(({ process }) => process.signal.aborted), 1000);
    repository.onWork = () => {};
    await home.clock.pass(5 * MINUTE);
    expect(inbox.of("failure")).toEqual([expect.stringContaining("was killed before it ended")]);
    expect([inbox.of("success").length, repository.locks, server.twin.announcements]).toEqual([3, [], []]);
  });

  test("a wait for a live lock is announced, and ends", async () => {
    const process = { signal: new AbortController().signal };
    repository.locks.push({ kind: "exclusive", hostname: "laptop", process });
    const backup = stack.run(backUpNow);
    await home.clock.pass(10 * MINUTE);
    repository.locks = [];
    await backup;
    expect(server.twin.announcements.map(({ text }) => text)).toEqual([
      "Waiting for PID 20 on laptop, which has locked the repository rest:http://vault.test/. That ends after 35 minutes.",
    ]);
    repository.locks.push({ kind: "exclusive", hostname: "laptop", process });
    expect(await stack.failureOf(backUpNow)).toContain("is locked");
  });

  test("a dump that hangs is given up after an hour, with an alarm and no process left", async () => {
    server.lockedTable = true;
    const took = await home.clock.time(home.night());
    expect(inbox.of("failure")).toEqual([expect.stringContaining("the dump of db, after 60 minutes with no progress")]);
    expect([took < DAY + HOUR + 2 * MINUTE, (await home.status()).ok]).toEqual([true, false]);
    expect(server.container("db").work.map(({ command }) => command)).toEqual([["database"]]);
  });

  test.each([
    ["", 1.5],
    ['maxPause: "10m",', 10],
  ])("a repository that stalls in the second pass frees the service: %s", async (options, minutes) => {
    await home.edit({ options }).up();
    let frozen;
    keepWriting(() => {
      frozen = home.clock.time(
        home.until("the service", () => server.container("app").State.Status === "running", 500),
      );
      return FOREVER();
    });
    await home.night();
    expect((await frozen) - minutes * MINUTE).toSatisfy((late) => late >= 0 && late < 10_000);
    expect(inbox.of("failure")).toEqual([expect.stringMatching(/not saved within a pause of.*maxPause/s)]);
  });

  test("status is fine during an ordinary pause, and not when a service is paused by hand", async () => {
    let during;
    keepWriting(async () => (during = await home.status()));
    await home.night();
    expect(during).toMatchObject({
      ok: true,
      services: expect.arrayContaining([expect.objectContaining({ state: "paused for a backup" })]),
    });
    await stack.byHand.pauseContainers([server.container("app").Id]);
    expect((await home.status()).ok).toBe(false);
  });

  test("a service that a failed deploy has added is not protected, and the scheduler says so", async () => {
    const broken = 'stack.service("broken", (s) => idle(s).command(["false"]).dependsOn(["notes"]).deadline("2s"));';
    await home.edit({ hasNotes: true, more: broken }).failureOf(deploy);
    home.edit({ more: "" });
    await home.night();
    expect(inbox.of("failure")).toEqual([expect.stringContaining("the backup lacks notes:/notes")]);
    expect((await mountsOf())["notes:/notes"]).toMatchObject({
      protected: false,
      reason: "its files are saved, but the last backup does not have it",
    });

    await stack.up();
    expect(await home.status()).toMatchObject({
      ok: false,
      text: expect.stringContaining("The last backup lacks notes."),
    });
    await stack.run(backUpNow);
    expect([(await home.status()).ok, (await mountsOf())["notes:/notes"].protected]).toEqual([true, true]);
  });

  test("an alarm waits while its URL is down, also through a reboot and a good night", async () => {
    inbox.isDown = true;
    repository.faults.add("down");
    await home.nights(2);
    server.reboot();
    repository.faults.clear();
    await home.night();
    expect(await home.status()).toMatchObject({
      ok: false,
      text: expect.stringContaining("has not reached the failure URL"),
    });
    inbox.isDown = false;
    await home.clock.pass(2 * MINUTE);
    expect(inbox.of("failure")).toEqual([
      expect.stringMatching(/^1 earlier alarm since .* The backup of home failed.*refused/s),
    ]);
    expect((await home.status()).ok).toBe(true);
  });

  test("an engine whose disk is full can keep no alarm, and the URL still hears of it, once", async () => {
    const { createVolume } = server.host;
    server.host.createVolume = () => refuse("create: no space left on device");
    home.clock.jump(home.nextBackup() - home.clock.now);
    await home.clock.pass(30 * MINUTE);
    expect(inbox.of("failure")).toEqual([expect.stringMatching(/can make no backup: .*no space left/s)]);
    server.host.createVolume = createVolume;
    await home.clock.pass(2 * MINUTE);
    expect(inbox.of("success")).toHaveLength(2);
  });

  test("a backup that waits too long for the stack's lock raises one alarm", async () => {
    const context = await stack.context();
    const lock = await ProjectLock.acquire(context.orchestrator.records, "home", { command: "homeport restore" });
    home.clock.jump(home.nextBackup() - home.clock.now - 3 * MINUTE);
    await home.clock.pass(70 * MINUTE);
    await lock.release();
    await home.clock.pass(2 * MINUTE);
    expect(inbox.of("failure")).toEqual([
      expect.stringContaining("is overdue, because `homeport restore` holds the lock"),
    ]);
    expect(inbox.of("success")).toHaveLength(2);
  });

  test("the schedule reads a part each week, and damage stops retention until a check passes", async () => {
    repository.damagedPack = 1;
    await home.nights(7);
    expect((await home.status()).text).toContain("It read part 1 of 13 of the repository.");
    await home.nights(6);
    expect(inbox.of("failure")).toEqual([expect.stringMatching(/^The check of home failed: .* is damaged/)]);
    const kept = home.backups;
    await home.nights(8);
    expect([home.backups.slice(0, 2), inbox.of("success").length, (await home.status()).ok]).toEqual([kept, 14, false]);
    expect(inbox.of("failure").filter((text) => text.startsWith("The check"))).toHaveLength(2);

    expect(await stack.failureOf(checkAllBackups)).toContain("is damaged");
    repository.damagedPack = undefined;
    await stack.run(checkAllBackups);
    await home.night();
    expect([home.backups.length, (await home.status()).ok]).toEqual([2, true]);
  });

  test("damage that one stack finds is known to another in the same repository", async () => {
    const other = twinDeployment("other", server.twin).write(`
      stack.add(backups({ repository: "${VAULT}", schedule: "0 0 1 1 *" }));
      stack.service("app", (s) => idle(s).mount(stack.volume("data"), "/data"));`);
    await other.standIn.config.set("secret:backups-password", repository.password);
    await other.up();
    repository.damagedPack = 1;
    await other.failureOf(checkAllBackups);
    expect(await stack.failureOf(backUpNow)).toContain("the last check found the repository damaged");
    expect((await mountsOf())["db:/data"].protected).toBe(false);
  });

  test("a call that hangs is given up, also when a dump that it is to store is empty", async () => {
    server.empty(MOUNTS.rows.folder);
    server.twin.hang("exec", (_, { command }) => command.at(-1) === "/dumps/rows.dump");
    expect(await stack.failureOf(backUpNow)).toContain("gave up waiting for the dump of rows to be stored");
  });

  test("check: false reads nothing", async () => {
    await home.edit({ options: "check: false," }).up();
    await home.nights(9);
    expect((await home.status()).backups).toMatchObject({ ok: true, check: undefined });
  });

  test.each([
    ["append-only", []],
    ["failing", [expect.stringMatching(/old backups could not be removed.*500 Internal/s)]],
  ])("only a refusal to remove passes for append-only: %s", async (fault, alarms) => {
    repository.faults.add(fault);
    await home.nights(2);
    expect([inbox.of("failure"), inbox.of("success").length]).toEqual([alarms, 3 - alarms.length]);
  });

  test("a repository that is lost is made anew only with the flag that the alarm names", async () => {
    repository.lose();
    await home.night();
    expect(inbox.of("failure")).toEqual([expect.stringContaining("homeport backup --new-repository")]);
    await stack.run(backUpNow, { newRepository: true });
    expect([home.backups.length, (await home.status()).ok]).toEqual([1, true]);
  });

  test("a small read-only mount is saved and comes back as a file, and one that outgrows that is told of once", async () => {
    home.newServer();
    server.switchOff();
    await home.restore();
    expect(home.server.read("/n/app.conf")).toBe("settings");
    await home.night();
    home.server.write("/n/app.conf", "x".repeat(10e6 + 1));
    await home.nights(2);
    expect(inbox.of("failure")).toEqual([expect.stringContaining("lacks app:/app.conf")]);
  });
});
