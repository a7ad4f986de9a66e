import { readdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { backUpNow } from "../../../src/operations/backup.ts";
import { deploy } from "../../../src/operations/deploy.ts";
import { verifyRestore } from "../../../src/operations/restore.ts";
import { rotate } from "../../../src/operations/rotate.ts";
import { upgrade } from "../../../src/operations/upgrade.ts";
import { BUSYBOX } from "../../support/deployment.ts";
import { DirectDeployment } from "../../support/direct-deployment.ts";
import { ledger } from "../../support/ledger.ts";
import { scratchFolder } from "../../support/scratch.ts";

const withBackups = (repository, more = "") =>
  `stack.add(backups({ repository: ${JSON.stringify(repository)}, schedule: "0 0 1 1 *", ${more} }));`;
const idsOf = async (stack) => (await stack.listing()).backups.map(({ id }) => id);

describe("a repository on the server", () => {
  const stack = new DirectDeployment("stored");
  const repository = join(scratchFolder(), "new/repository");
  const write = ({ options, more = "", version = 1 } = {}) =>
    stack.write(withBackups(repository, options) + ledger(version) + more);
  const snapshots = () => readdirSync(join(repository, "snapshots")).length;
  let first;

  beforeAll(() => write().up());
  afterAll(() => stack.discard());

  test("is made by the first deploy, which says what to save, and the second says nothing and changes nothing", async () => {
    expect(stack.said).toMatch(
      /save the password of the repository .*secret show backups-password stored.*not on the server/s,
    );
    expect([(await stack.up()).changes, stack.said]).toEqual([[], ""]);
    expect(await stack.failureOf(rotate, "backups-password")).toContain("opens the repository");
  });

  test("gets files that nothing writes to with no pause, and plain restic reads them and the dump", async () => {
    await stack.exec("ledger", "sh", "-c", "echo row > /data/rows");
    await stack.exec("app", "sh", "-c", "echo text > /files/file");
    first = await stack.run(backUpNow);
    expect(stack.said).not.toContain("Pausing");
    expect(await stack.restic(repository, "dump", "latest", "--path=/dumps/ledger.dump", "/dumps/ledger.dump")).toBe(
      "row",
    );
    expect(await stack.restic(repository, "dump", "latest", "--path=/data/files", "/data/files/file")).toBe("text");
  });

  test("gets the files of a service that is writing as they were at one moment", async () => {
    // Each number goes to one file and then to the other, and restic needs a while for what is between them.
    const writer = `cd /files; head -c 30000000 /dev/urandom > m; touch /writing
      while [ -e /writing ]; do n=$((n + 1)); for name in a z; do echo $n > .new; mv .new $name; done; usleep 5000; done`;
    await stack.docker(["exec", "--detach", stack.container("app"), "sh", "-c", writer]);
    onTestFinished(() => stack.exec("app", "rm", "/writing", "/files/m"));
    await stack.run(backUpNow);
    expect(stack.said).toContain("Pausing what writes to files");
    const read = (name) => stack.restic(repository, "dump", "latest", "--path=/data/files", `/data/files/${name}`);
    expect([0, 1]).toContain((await read("a")) - (await read("z")));
    expect((await stack.inspect("app")).State.Status).toBe("running");
  });

  test("gets no snapshot if a dump fails, and no backup if a file cannot be read; status says so", async () => {
    const before = [snapshots(), await idsOf(stack)];
    write({
      more: 'stack.patch("app", (s) => s.backup("/files", { dump: ["sh", "-c", "echo half; echo broke >&2; false"], file: "f" }));',
    });
    expect([await stack.failureOf(backUpNow), snapshots()]).toEqual(["files could not be dumped\n  broke", before[0]]);

    // Not even root may read some of the files there.
    write({ more: 'stack.patch("app", (s) => s.volumes(["/sys/bus/cpu:/cpu:ro"]).backup("/cpu"));' });
    expect(await stack.failureOf(backUpNow)).toMatch(
      /^some files could not be read.*uevent: permission denied.*noBackup/s,
    );
    expect(await idsOf(write())).toEqual(before[1]);
    expect(await stack.status()).toMatchObject({
      ok: false,
      services: expect.not.arrayContaining([expect.objectContaining({ ok: false })]),
      backups: {
        backup: {
          lastSuccess: { id: before[1].at(-1) },
          lastFailure: { error: expect.stringContaining("could not be read") },
        },
      },
    });
  });

  test("is not made anew by a backup when its disk is missing, and refuses a wrong password before a deploy", async () => {
    renameSync(repository, `${repository}-unmounted`);
    const failure = await stack.failureOf(backUpNow);
    renameSync(`${repository}-unmounted`, repository);
    expect(failure).toContain(`the folder of the repository, ${repository}, is not on the engine's host`);

    vi.stubEnv("HOMEPORT_SECRET_BACKUPS_PASSWORD", "a wrong password");
    onTestFinished(() => vi.unstubAllEnvs());
    expect(await stack.failureOf(deploy)).toContain('the secret "backups-password" does not open the repository');
  });

  test("loses only this stack's old backups and unfinished parts to keep, and never the last one with a volume", async () => {
    const foreign = [
      "--tag=homeport,project=stored,stack=test/stored,owner=another,backup=1",
      "--time=2020-01-01 00:00:00",
    ];
    await stack.restic(repository, "backup", ...foreign, "/etc/passwd");
    const [theirs, , second] = await idsOf(stack);
    write({ options: "keep: { daily: 1 }", more: 'stack.patch("app", (s) => s.noBackup("/files"));' });
    const newest = await stack.run(backUpNow, { acceptLoss: true });
    expect(stack.said).toContain(`Kept the backup ${second}: no newer one has files.\nRemoved 1 old backup.`);
    expect([await idsOf(stack), snapshots()]).toEqual([[theirs, second, newest], 7]);
    await write().run(verifyRestore, { id: second });
    expect(await stack.failureOf(verifyRestore, { id: first })).toContain(`has no backup ${first} of stored`);
  });

  test("gets a backup before an upgrade, and before a new image for a service that cannot be rolled back", async () => {
    await write({ version: 2 }).run(upgrade, "ledger");
    expect(stack.said).toMatch(
      /Backing up first, since ledger is about to be upgraded….*Saved the backup \w+\.\nStopping app/s,
    );

    const guarded = (image, more = "") =>
      write({ version: 2, more: `stack.patch("app", (s) => s.rollback("same-image").image("${image}")${more});` });
    await guarded(BUSYBOX).up();
    expect(stack.said).not.toContain("Backing up");
    const failing = () => guarded("debian", '.backup("/files", { dump: ["false"], file: "f" })').failureOf(deploy);
    let failure;
    expect(await stack.startedBy(async () => (failure = await failing()))).toEqual([]);
    expect(failure).toMatch(/a backup must come first, since app cannot be rolled back.*HOMEPORT_SKIP_BACKUP=1/s);
    await guarded("debian").up();
    expect(stack.said).toMatch(
      /Backing up first, since app cannot be rolled back from a new image….*Saved the backup/s,
    );
  });
});
