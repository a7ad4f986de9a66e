import { chownSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { TOOLS } from "../../../lab/image-recipes.ts";
import { backUpNow } from "../../../src/operations/backup.ts";
import { destroy } from "../../../src/operations/destroy.ts";
import { restore } from "../../../src/operations/restore.ts";
import { DirectDeployment, deployment } from "../../support/direct-deployment.ts";
import { scratchFolder, writeFiles } from "../../support/scratch.ts";

/** Each of these means something to a shell, to a pattern, or in the value of `--mount`. */
const FOLDER = `my "data", $HOME [1]`;
const FILL = `cd /data; echo a > file; setfattr -n user.tag -v red file; ln file hard; ln -s file soft; chown 56:78 file; chmod 4750 file
  truncate -s 200M sparse; echo end >> sparse; chown 12:34 .; chmod 750 .`;
const DESCRIBE = `cd /data; getfattr --only-values -n user.tag file; stat -c ' %h %a %u:%g' hard; readlink soft; stat -c '%a %u:%g' .
  stat -c %s sparse; du -m sparse; cat /settings.json inner/photo; stat -c '%a %u' /settings.json`;
const DESCRIBED = `red 2 4750 56:78\nfile\n750 12:34\n${200 * 2 ** 20 + 4}\n1\tsparse\nsaved\nsaved\n644 9`;

describe("a stack that keeps its data in bind mounts", () => {
  const stack = new DirectDeployment("bound");
  const host = scratchFolder();
  const data = join(host, FOLDER);
  const write = (more = "", folder = data) =>
    stack.write(`
      const bind = (source, target, read_only) => ({ type: "bind", source, target, read_only, bind: { create_host_path: true } });
      stack.add(backups({ repository: ${JSON.stringify(join(data, "repository"))}, schedule: "0 0 1 1 *" }));
      stack.service("app", (s) => idle(s).image("${TOOLS.tag}").deadline("1s")
        .volumes([bind(${JSON.stringify(folder)}, "/data"), "${host}/settings.json:/settings.json", "${host}/films:/films", "${host}/site:/site:ro"])
        .volumes(["/etc/passwd:/host-passwd", process.env.DOCKER_SOCKET + ":/engine.sock", ".:/project"])
        .noBackup("/data/cache").noBackup("/data/**/*.log"));
      stack.service("gallery", (s) => idle(s).volumes([bind(${JSON.stringify(`${folder}/inner`)}, "/photos")]));
      stack.service("other", (s) => idle(s).dependsOn(["app"]).mount(stack.volume("own"), "/own"));
      ${more}`);
  const sh = (script) => stack.exec("app", "sh", "-ec", script);
  const text = (...path) => readFileSync(join(...path), "utf8");
  const backups = {};

  beforeAll(async () => {
    writeFiles(host, { "settings.json": "saved\n", "films/long": "", "site/page": "" });
    writeFiles(data, { "inner/photo": "saved\n", "cache/thumbnail": "old", "deep/er/app.log": "old" });
    chownSync(join(host, "settings.json"), 9, 9);
    truncateSync(join(host, "films/long"), 10.1e9);
    await write().up();
    await sh(FILL);
    await stack.exec("other", "sh", "-c", "echo saved > /own/file");
    backups.folder = { folder: await stack.backUp() };
    backups.repository = { id: await stack.run(backUpNow) };
  });
  afterAll(() => stack.discard());

  test("has each mount listed as protected or not, and why", async () => {
    expect(stack.said).toMatch(
      /warning: app:\/films is not backed up: it holds more than 10 GB.*s\.backup\("\/films"\)/s,
    );
    expect((await stack.status()).backups.backup.lastSuccess.unprotected).toEqual(["app:/films"]);
    write('stack.patch("app", (s) => s.noBackup("/flims"));');
    const listing = await stack.listing();
    expect(stack.said).toContain('noBackup("/flims") does nothing, since app has no mount there');
    expect(listing.backups).toMatchObject([{ id: backups.repository.id, stack: "test/bound" }]);
    expect(listing.mounts.map((mount) => `${mount.service}:${mount.path} ${mount.protected} ${mount.reason}`)).toEqual([
      "app:/data true its files are saved, except cache, **/*.log, repository",
      "app:/engine.sock false it is a socket or a part of the system, and not data",
      "app:/films false it holds more than 10 GB, and the stack does not say whether to save it",
      "app:/host-passwd false it is a socket or a part of the system, and not data",
      "app:/project false it is the project's folder, or holds the backups",
      "app:/settings.json true its files are saved",
      "app:/site true its files are saved",
      "gallery:/photos true it is saved with app:/data",
      "other:/own true its files are saved",
    ]);
    write('stack.patch("app", (s) => s.backup("/films"));');
    expect((await stack.listing()).mounts[2]).toMatchObject({
      path: "/films",
      protected: false,
      reason: "its files are saved, but the last backup does not have it",
    });
  });

  test.each(["folder", "repository"])(
    "is restored from a %s exactly, and what is left out is left alone",
    async (from) => {
      writeFiles(data, { "inner/photo": "later", later: "", "cache/thumbnail": from, "deep/er/app.log": from });
      await sh(
        "echo later > /settings.json; chown 0 /settings.json /data; chmod 600 /settings.json; cd /data; rm file hard soft sparse",
      );
      await stack.exec("other", "sh", "-c", "echo later > /own/file");
      write();
      expect(await stack.startedBy(() => stack.run(restore, { ...backups[from], only: ["app"] }))).toEqual([
        "app",
        "gallery",
      ]);
      expect(await sh(DESCRIBE)).toBe(DESCRIBED);
      expect([existsSync(join(data, "later")), text(data, "cache/thumbnail"), text(data, "deep/er/app.log")]).toEqual([
        false,
        from,
        from,
      ]);
      expect(await stack.exec("other", "cat", "/own/file")).toBe("later");

      const { name } = (await stack.status()).copies.findLast(({ of }) => of === "app:/data");
      const copied = await stack.docker([
        "run",
        "--rm",
        `--volume=${name}:/kept`,
        TOOLS.tag,
        "find",
        "/kept",
        "-type",
        "f",
      ]);
      expect(copied.split("\n").sort()).toEqual(["/kept/inner/photo", "/kept/later"]);
    },
  );

  test("gets today's files back when a restore fails", async () => {
    writeFiles(data, { "inner/photo": "today" });
    await sh("echo today > /settings.json");
    write('stack.patch("app", (s) => s.healthcheck({ test: "false" }));');
    expect(await stack.failureOf(restore, { id: "latest", only: ["app"] })).toContain("Everything is as it was");
    expect([text(data, "inner/photo"), await sh("cat /settings.json"), text(data, "cache/thumbnail")]).toEqual([
      "today",
      "today",
      "repository",
    ]);
  });

  test("is restored only to paths that the stack mounts now, which are made if they are missing", async () => {
    expect(await write("", "/etc").failureOf(restore, backups.folder)).toContain(
      "app:/data is now /etc, which a restore may not write to",
    );

    await stack.discard();
    rmSync(join(host, "settings.json"));
    // As Docker leaves it, when the file of a mount is missing.
    mkdirSync(join(host, "settings.json"));
    await write("", join(host, "new/place")).run(restore, backups.folder);
    expect([await sh(DESCRIBE), text(data, "inner/photo")]).toEqual([DESCRIBED, "today"]);
  });
});

test("a folder that is gone, or is a new one with less in it, makes no backup, and an emptied one pushes out none", async () => {
  const host = scratchFolder({ "files/note": "precious" });
  const body = (more = "") => `
    stack.add(backups({ repository: "${host}/repository", schedule: "0 0 1 1 *", keep: { last: 1 } }));
    stack.service("app", (s) => idle(s).volumes(["${host}/files:/files", "${host}/conf:/conf:ro"]).mount(stack.volume("own"), "/own")${more});`;
  const stack = deployment("unmounted").write(body());
  await stack.up();
  const id = await stack.run(backUpNow);
  renameSync(join(host, "files"), join(host, "away"));
  expect(await stack.failureOf(backUpNow)).toContain("files of app:/files is gone");
  mkdirSync(join(host, "files"));
  expect(await stack.failureOf(backUpNow)).toContain("is a new folder, with less in it");
  expect((await stack.status()).ok).toBe(false);
  expect(await stack.failureOf(backUpNow, { acceptLoss: true })).toContain(
    "app:/files is not the folder that its service writes to",
  );
  expect(stack.said).toContain(`Kept the backup ${id}: no newer one has app:/files`);
  rmSync(join(host, "conf"), { recursive: true });
  await stack.write(body('.mount(stack.volume("later"), "/later").noBackup("/conf")')).run(restore, { id });
  expect(stack.said).toContain("warning: app:/conf will be empty");
  expect(stack.said).toContain("so they stay as they are now: later\n");
  expect(await stack.exec("app", "cat", "/files/note")).toBe("precious");

  await stack.run(destroy);
  await stack.docker(["volume", "rm", "unmounted_own"]);
  expect(await stack.failureOf(backUpNow)).toContain("data may have been lost: unmounted_own is gone");
});
