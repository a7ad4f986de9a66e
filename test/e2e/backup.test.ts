import { cpSync, readdirSync, readFileSync, statSync, truncateSync } from "node:fs";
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
    expect(modes.sort()).toEqual([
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
      expect.stringMatching(/uploads.tar.gz: the disk is full\n {2}Earlier backups are as they were.$/),
    ]);
    await stack.exec("files", "rm", "/up/large");
  });

  test("restore touches nothing if the backup is damaged or locked, or if nobody agrees", async () => {
    const damaged = (damage) => {
      const copy = scratchFolder();
      cpSync(backup, copy, { recursive: true });
      damage(copy);
      return copy;
    };
    const manifest = readFileSync(join(backup, "manifest.json"), "utf8");
    const cases = [
      [damaged((copy) => truncateSync(join(copy, "uploads.tar.gz"), 99)), "is cut off"],
      [
        damaged((copy) =>
          writeFiles(copy, {
            "uploads.tar.gz": readFileSync(join(copy, "uploads.tar.gz")).fill(0, 4, 8).fill(1, 4, 5),
          }),
        ),
        "does not match its checksum",
      ],
      [
        damaged((copy) => writeFiles(copy, { "manifest.json": manifest.replace('"files"', '"dump"') })),
        "manifest is damaged",
      ],
      [
        damaged((copy) => writeFiles(copy, { "manifest.json": manifest.replace('"format": 1', '"format": 2') })),
        "Upgrade homeport",
      ],
      [backup, "does not open", { HOMEPORT_BACKUP_PASSPHRASE: "wrong" }],
    ];
    const before = await stack.runs();
    for (const [folder, message, env] of cases) {
      expect((await stack.homeport(["restore", folder, "--yes"], { env })).stderr).toContain(message);
    }
    expect((await stack.homeport(["restore", backup])).stderr).toContain("--yes");
    expect(await stack.runs()).toEqual(before);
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

  test("a restore that failed halfway stops every deploy until it is finished, and then the data is as it was", async () => {
    await sql(stack, "delete from notes");
    await redis(stack, "del", "note");
    stack.write(`${source(17)} stack.patch("postgres", (s) => s.command(["false"]));`);
    expect((await stack.homeport(["restore", backup, "--yes"])).exitCode).toBe(1);
    expect((await stack.write(source(17)).tryUp()).all).toContain(`homeport restore ${backup} saved`);
    await homeport("restore", backup, "--yes");
    expect(await dataOf(stack)).toEqual(DATA);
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
    await homeport("restore", backup, "--yes");
    expect(await dataOf(stack)).toEqual(DATA);
    await vanish();
    await stack.destroy();
    expect([await stack.runs(), await stack.volumes()]).toEqual([{}, ["saved_postgresql-data", "saved_redis-data"]]);
  });
});
