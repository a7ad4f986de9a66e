import { chmodSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { BUSYBOX, IMAGES } from "../../lab/image-recipes.ts";
import { Deployment, succeeded } from "../support/deployment.ts";
import { ownEngine } from "../support/engines.ts";
import { HOMEPORT, run } from "../support/run.ts";
import { scratchFolder, writeFiles } from "../support/scratch.ts";

const source = (version) => `
  const [database, cache] = [stack.add(postgres({ version: ${version} })).database("notes"), stack.add(redis())];
  stack.service("app", (s) => idle(s).image("postgres:17").stopSignal("SIGTERM").environment({ URL: database.url }));
  stack.service("cached", (s) => idle(s).image("redis:8").environment({ URL: cache.url }));
  stack.service("files", (s) => idle(s).mount(stack.volume("uploads"), "/up").environment({ OWN: stack.requiredSecret("own") }));`;
const sql = (stack, statement) => stack.exec("app", "sh", "-c", 'psql "$URL" -qAtc "$0"', statement);
const redis = (stack, ...command) =>
  stack.exec("cached", "sh", "-c", 'redis-cli --no-auth-warning -u "$URL" "$@"', "-", ...command);
const dataOf = async (stack) => [
  await sql(stack, "select note from notes"),
  await redis(stack, "get", "note"),
  await stack.exec("files", "sh", "-c", 'cd /up; stat -c "%n %u:%g %a" . *; cat link; echo "$OWN"'),
];
/** A row that a careless filter of the dump would drop. */
const ROW = "CREATE ROLE postgres;";
const DATA = [ROW, "precious", ". 12:34 750\nlink 0:0 777\nnote 56:78 640\nprecious\nmy-own-secret"];

describe("a stack with data", () => {
  const stack = new Deployment("saved", { env: { OWN: "my-own-secret" } });
  const out = scratchFolder({ "saved-notes/mine": "" });
  const homeport = (...args) => succeeded(stack.homeport(args));
  let backup;

  beforeAll(async () => {
    await stack.write(source(15)).up();
    await sql(stack, `create table notes as select '${ROW}' as note`);
    await redis(stack, "set", "note", "precious");
    await stack.exec(
      "files",
      "sh",
      "-c",
      "cd /up; echo precious > note; ln -s note link; chown 56:78 note; chmod 640 note; chown 12:34 .; chmod 750 .",
    );
  });
  afterAll(() => stack.discard());

  test("is backed up with no restart, privately, and --keep removes only older backups", async () => {
    const take = async () => (backup = (await homeport("backup", "--out", out, "--keep", "1")).stdout);
    expect(await stack.startedBy(() => take().then(take))).toEqual([]);
    expect(
      readdirSync(out)
        .map((name) => join(out, name))
        .sort(),
    ).toEqual([backup, join(out, "saved-notes")]);
    const modes = readdirSync(backup).map(
      (name) => `${name} ${(statSync(join(backup, name)).mode & 0o777).toString(8)}`,
    );
    // The images of the two consumers declare volumes.
    expect(modes.sort()).toEqual([
      expect.stringMatching(/^app-var-lib-postgresql-data-\w+\.tar\.gz 600$/),
      expect.stringMatching(/^cached-data-\w+\.tar\.gz 600$/),
      "manifest.json 600",
      "postgresql-data.dump.gz 600",
      "redis-data.dump.gz 600",
      "uploads.tar.gz 600",
    ]);
    expect(readFileSync(join(backup, "manifest.json"), "utf8")).not.toContain("my-own-secret");
  });

  test("a full disk is a clear error, which leaves nothing behind and nothing paused", async () => {
    await stack.exec("files", "sh", "-c", "head -c 9000000 /dev/urandom > /up/large");
    const small = scratchFolder();
    const script = 'mount -t tmpfs -o size=1m small "$0"; mkdir "$0/earlier"; "$@"; ls "$0"';
    const { stdout, stderr } = await run(
      ["unshare", "--mount", "sh", "-c", script, small, ...HOMEPORT, "backup", "--out", small, "--keep", "1"],
      { cwd: stack.folder, env: stack.env },
    );
    expect([stdout, stderr]).toEqual([
      "earlier",
      expect.stringMatching(/uploads.tar.gz: the disk is full\n {2}Earlier backups are as they were\.$/),
    ]);
  });

  /** Starts a backup whose `docker` hangs in packing the paused service's files, and returns then. */
  const pausedBackup = async () => {
    const { Id } = await stack.inspect("files");
    const hanging = `#!/bin/sh
PATH=\${PATH#*:}
case "$*" in *" /spool/0 "*) [ "$(docker inspect --format={{.State.Status}} ${Id})" != paused ] || exec sleep 600 ;; esac
exec docker "$@"`;
    const bin = scratchFolder({ docker: hanging });
    chmodSync(join(bin, "docker"), 0o755);
    const running = stack.spawn([...HOMEPORT, "backup", "--out", out], { env: { PATH: `${bin}:${stack.env.PATH}` } });
    await expect.poll(stateOfFiles, { timeout: 60_000, interval: 500 }).toBe("paused");
    return { running };
  };
  const stateOfFiles = async () => (await stack.inspect("files")).State.Status;
  const leftovers = async () => [
    await stack.docker(["ps", "-aq", "--filter=label=homeport.scratch=saved"]),
    await stack.docker(["volume", "ls", "-q", "--filter=name=homeport-(lock|step).saved"]),
    ...readdirSync(out).filter((name) => name.endsWith(".unfinished")),
  ];

  test("after SIGHUP during a backup, the service runs again at once, and the pause is no drift", async () => {
    const { running } = await pausedBackup();
    process.kill(-running.pid, "SIGHUP");
    expect(await running).toMatchObject({ exitCode: 1, stderr: expect.stringContaining("interrupted by SIGHUP") });
    expect([await stateOfFiles(), await leftovers()]).toEqual(["running", ["", ""]]);
    expect((await homeport("preview")).stdout).toBe("No changes.");
  });

  test("plain Pulumi is refused during a backup and after its kill -9; status says so, and the next command mends it", async () => {
    const { running } = await pausedBackup();
    process.kill(-running.pid, "SIGSTOP");
    expect((await stack.tryUp()).all).toContain(`\`homeport backup\` holds the lock of saved: process ${running.pid}`);
    process.kill(-running.pid, "SIGKILL");
    await running;
    expect(await stack.homeport(["status"])).toMatchObject({
      exitCode: 1,
      stdout: expect.stringMatching(/^files +paused.*`homeport backup` .* was interrupted/ms),
    });
    expect((await stack.pulumi(["destroy", "--yes", "--skip-preview"])).all).toContain(
      "was interrupted while it was changing saved",
    );

    const next = await homeport("backup", "--out", out);
    rmSync(next.stdout, { recursive: true });
    expect(next.stderr).toContain("`homeport backup` is undone.");
    expect([await stateOfFiles(), await leftovers()]).toEqual(["running", ["", ""]]);
    await stack.exec("files", "rm", "/up/large");
  });

  test("a restore does not start while Pulumi is locked, or if nobody agrees, and leaves no mark", async () => {
    const before = await stack.runs();
    expect((await stack.homeport(["restore", backup])).stderr).toContain("--yes");
    const lock = { pid: 1, username: "someone", hostname: "elsewhere", timestamp: "2026-01-01T00:00:00Z" };
    writeFiles(stack.folder, { "state/.pulumi/locks/organization/test/saved/held.json": JSON.stringify(lock) });
    const refused = await stack.homeport(["restore", backup, "--yes"]);
    rmSync(join(stack.folder, "state/.pulumi/locks"), { recursive: true });
    expect(refused.stderr).toMatch(/another deploy of saved holds its lock: someone@elsewhere/);
    expect([await stack.runs(), await leftovers()]).toEqual([before, ["", ""]]);
  });

  test("an upgrade whose dump cannot load is undone: Postgres 15 runs again on its data", async () => {
    const allow = (answer) => `create or replace function allowed() returns bool language sql as 'select ${answer}'`;
    await sql(
      stack,
      `${allow(true)}; create table picky (n int check (public.allowed())); insert into picky values (1); ${allow(false)}`,
    );
    const { exitCode, stderr } = await stack.write(source(17)).homeport(["upgrade", "postgres", "--yes"]);
    expect([exitCode, stderr]).toEqual([
      1,
      expect.stringMatching(/could not be loaded.*violates check constraint.*Everything is as it was/s),
    ]);
    expect([await sql(stack, "show server_version"), await sql(stack, "table picky"), await dataOf(stack)]).toEqual([
      expect.stringMatching(/^15\./),
      "1",
      DATA,
    ]);
    await sql(stack, "drop table picky");
  });

  test("Postgres moves from 15 to 17, and the old data is kept", async () => {
    expect((await stack.write(source(17)).homeport(["preview"])).stderr).toContain("homeport upgrade postgres");
    await homeport("upgrade", "postgres", "--yes");
    expect(await sql(stack, "show server_version")).toMatch(/^17\./);
    expect(await dataOf(stack)).toEqual(DATA);
    expect(
      await stack.docker([
        "run",
        "--rm",
        "--volume=saved_postgresql-data-15:/old",
        BUSYBOX.tag,
        "cat",
        "/old/PG_VERSION",
      ]),
    ).toBe("15");
    expect((await homeport("preview")).stdout).toBe("No changes.");
  });

  test("it is rebuilt on an empty second engine, from the stack file and the backup alone", async () => {
    const env = {
      ...(await ownEngine("second", [...IMAGES.slice(0, 2), BUSYBOX])).env,
      PULUMI_CONFIG_PASSPHRASE: "another",
      HOMEPORT_BACKUP_PASSPHRASE: stack.env.PULUMI_CONFIG_PASSPHRASE,
    };
    const second = new Deployment("saved", { env }).write(source(17));
    await succeeded(second.homeport(["restore", backup]));
    expect(await dataOf(second)).toEqual(DATA);
    expect(await second.exec("app", "sh", "-c", 'echo "$URL"')).toBe(
      await stack.exec("app", "sh", "-c", 'echo "$URL"'),
    );
  });

  test("after a volume has vanished, restore brings it back, and destroy still works", async () => {
    const vanish = async () => {
      await stack.docker(["rm", "--force", stack.container("files")]);
      await stack.docker(["volume", "rm", "saved_uploads"]);
    };
    await vanish();
    await sql(stack, "delete from notes");
    await redis(stack, "del", "note");
    await homeport("restore", backup, "--yes");
    expect(await dataOf(stack)).toEqual(DATA);
    await vanish();
    await stack.destroy();
    expect([await stack.runs(), await stack.volumes()]).toEqual([{}, ["saved_postgresql-data", "saved_redis-data"]]);
  });
});
