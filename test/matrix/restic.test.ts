// What only the real restic can show: that the twin's is like it, and how it meets damage, dates, a full disk and odd names.

import { randomBytes } from "node:crypto";
import {
  chmodSync,
  linkSync,
  lstatSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { basename, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { BACKUP_IMAGES } from "../../lab/image-recipes.ts";
import { historyOf } from "../../src/backup/history.ts";
import { applyPolicy } from "../../src/backup/retention.ts";
import { openSnapshot } from "../../src/backup/stores/restic/open.ts";
import { Repository } from "../../src/backup/stores/restic/repository.ts";
import { backUpNow } from "../../src/operations/backup.ts";
import { fetchFromBackup, listBackupFiles } from "../../src/operations/backup-files.ts";
import { checkAllBackups } from "../../src/operations/check-repository.ts";
import { backupSetupOf } from "../../src/operations/data/setup.ts";
import { restore, verifyRestore } from "../../src/operations/restore.ts";
import { DirectDeployment, deployment } from "../support/direct-deployment.ts";
import { ledger } from "../support/ledger.ts";
import { restServer } from "../support/remote-ends.ts";
import { holdToResticContract } from "../support/restic-contract.ts";
import { succeed } from "../support/run.ts";
import { scratchFolder, writeFiles } from "../support/scratch.ts";

test("the real restic does what the twin's does", async () => {
  const stack = deployment("restic-contract");
  const [{ engine }, { url }] = await Promise.all([stack.selected.connect(), restServer(stack)]);
  await holdToResticContract(engine, { project: stack.name, image: BACKUP_IMAGES[0].tag, address: url });
});

describe("a stack with a repository", () => {
  const stack = new DirectDeployment("single-files");
  const host = scratchFolder();
  const repository = join(host, "repository");
  const ODD = '-a "b" [c]* \\d ü';
  const backups = {};
  const inContext = (operation, ...args) => stack.run(({ reporter }) => operation(stack.selected, reporter, ...args));

  beforeAll(async () => {
    writeFiles(host, {
      [`site/docs/${ODD}`]: "odd",
      "site/a": "linked",
      "site/docs/sparse": "",
      "app.conf": "saved",
      "git/tracked": "saved",
    });
    linkSync(join(host, "site/a"), join(host, "site/docs/hard"));
    symlinkSync("hard", join(host, "site/docs/soft"));
    truncateSync(join(host, "site/docs/sparse"), 5e6);
    chmodSync(join(host, "site/a"), 0o640);
    await succeed(["git", "init", "--quiet"], { cwd: join(host, "git") });
    await succeed(["git", "add", "tracked"], { cwd: join(host, "git") });
    const mounts = [`${host}/site:/site`, `${host}/app.conf:/app.conf:ro`, `${host}/git/tracked:/tracked:ro`];
    await stack
      .write(`stack.add(backups({ repository: "${repository}", schedule: "0 0 1 1 *" }));
        ${ledger(1)}
        stack.service("web", (s) => idle(s).volumes(${JSON.stringify(mounts)}));
        stack.service("docs", (s) => idle(s).volumes(["${host}/site/docs:/docs"]));`)
      .up();
    await stack.exec("ledger", "sh", "-c", "echo row > /data/rows");
    backups.folder = { folder: await stack.backUp() };
    backups.repository = { id: await stack.run(backUpNow) };
  });
  afterAll(() => stack.discard());

  test.each(["folder", "repository"])("lists and gives back single files from a %s", async (from) => {
    const list = async (path) =>
      (await inContext(listBackupFiles, backups[from], path)).map(
        (one) => `${one.path} ${one.type === "file" ? one.size : one.type}`,
      );
    const docs = [
      "docs:/docs folder",
      `docs:/docs/${ODD} 3`,
      "docs:/docs/hard 6",
      "docs:/docs/soft link",
      "docs:/docs/sparse 5000000",
    ];
    expect(await list("docs:/")).toEqual(docs);
    expect(await list()).toEqual(
      expect.arrayContaining(["ledger:/data dump", "web:/app.conf 5", "web:/site/docs/hard 6"]),
    );

    const to = scratchFolder();
    const fetch = (path) => inContext(fetchFromBackup, backups[from], { path, to });
    const read = async (path) => readFileSync(await fetch(path), "utf8");
    expect([await read(`docs:/docs/${ODD}`), await read("web:/app.conf"), await read("ledger:/data")]).toEqual([
      "odd",
      "saved",
      "row\n",
    ]);
    const folder = await fetch("web:/site/docs/");
    const [hard, sparse] = ["hard", "sparse"].map((name) => lstatSync(join(folder, name)));
    expect([hard.size, hard.mode & 0o777, sparse.size, readlinkSync(join(folder, "soft"))]).toEqual([
      6,
      0o640,
      5e6,
      "hard",
    ]);
    await expect(fetch("web:/app.conf")).rejects.toThrow("this is there already");
    await expect(fetch("web:/site/none")).rejects.toThrow("this backup has nothing at web:/site/none");
    expect(readdirSync(await fetch("web:/")).sort()).toEqual(["app.conf", "site", "tracked"]);
    expect(readdirSync(to).sort()).toEqual([ODD, "app.conf", "docs", "ledger.dump", "web"]);
  });

  test("gets a read-only file back, unless it is under git", async () => {
    writeFiles(host, { "app.conf": "later", "git/tracked": "later" });
    await stack.run(restore, { ...backups.repository, only: ["web"] });
    expect(["app.conf", "git/tracked"].map((name) => readFileSync(join(host, name), "utf8"))).toEqual([
      "saved",
      "later",
    ]);
    expect(stack.said).toContain("web:/tracked stays as it is, since it is under git");
  });

  test("does not blame a target that is full on the repository", async () => {
    const context = await stack.context();
    const access = { engine: context.orchestrator.engine, setup: await backupSetupOf(context) };
    await stack.docker([
      "volume",
      "create",
      "--opt=type=tmpfs",
      "--opt=device=tmpfs",
      "--opt=o=nr_inodes=2",
      "single-files_full",
    ]);
    const { volumes } = await openSnapshot(access, backups.repository.id);
    const restored = volumes["web:/site"].extractTo("single-files_full", { replace() {} });
    await expect(restored).rejects.toThrow("there is no room left for the restored files in single-files_full");
  });

  test("counts keep as restic does", async () => {
    const times = [
      "2025-12-28 23:30",
      "2025-12-29 00:30",
      "2025-12-31 22:00",
      "2026-01-01 04:00",
      "2026-01-01 04:30",
      "2026-01-05 04:00",
    ];
    const context = await stack.context();
    await Repository.use(
      { engine: context.orchestrator.engine, setup: await backupSetupOf(context) },
      [],
      async (open) => {
        for (const time of times) await open.backUp({ fileDirs: ["/etc/passwd"], tag: "dated", time: `${time}:00` });
        const history = historyOf(
          times.map((time) => ({ id: time, created: `${time.replace(" ", "T")}:00Z`, mounts: [] })),
        );
        for (const keep of [
          { weekly: 2, hourly: 3 },
          { daily: 2, yearly: 2 },
          { last: 2, monthly: 3 },
        ]) {
          const counts = Object.entries(keep).map(([name, count]) => [
            `keep${name[0].toUpperCase()}${name.slice(1)}`,
            String(count),
          ]);
          const [{ remove }] = await open.ask(
            open.restic.forget({ dryRun: true, tag: "dated", ...Object.fromEntries(counts) }),
          );
          const expired = applyPolicy(history, { keep }).expired.map(({ id }) => id);
          expect(expired).toEqual(remove.map(({ time }) => time.slice(0, 16).replace("T", " ")));
        }
      },
    );
  });

  test("is found damaged by a check, and after restic's repair its backups give back what is left", async () => {
    const packs = () => readdirSync(join(repository, "data"), { recursive: true }).filter((name) => name.includes("/"));
    const earlier = packs();
    writeFileSync(join(host, "site/large"), randomBytes(500_000));
    const id = await stack.run(backUpNow);
    const pack = packs().find(
      (name) => !earlier.includes(name) && lstatSync(join(repository, "data", name)).size > 500_000,
    );
    const path = join(repository, "data", pack);
    writeFileSync(path, readFileSync(path).fill(0, 250_000, 250_010));
    expect(await stack.failureOf(checkAllBackups)).toContain(`the repository ${repository} is damaged`);
    expect(await stack.failureOf(backUpNow)).toContain("the last check found the repository damaged");

    await stack.restic(repository, "repair", "packs", basename(pack));
    await stack.restic(repository, "repair", "snapshots", "--forget");
    await stack.run(checkAllBackups);
    expect(await stack.failureOf(verifyRestore, { id })).toContain("web:/site may lack files");
    const rescued = await inContext(fetchFromBackup, { id }, { path: "web:/site/a", to: scratchFolder() });
    expect(readFileSync(rescued, "utf8")).toBe("linked");
    const healed = { id: await stack.run(backUpNow) };
    const large = await inContext(fetchFromBackup, healed, { path: "web:/site/large", to: scratchFolder() });
    expect(readFileSync(large).equals(readFileSync(join(host, "site/large")))).toBe(true);
  });
});
