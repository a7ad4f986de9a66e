import { appendFileSync, cpSync, existsSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { realPaths } from "../../../src/engine/volumes/real-paths.ts";
import { deploy } from "../../../src/operations/deploy.ts";
import { destroy } from "../../../src/operations/destroy.ts";
import { preview } from "../../../src/operations/preview.ts";
import { restore } from "../../../src/operations/restore.ts";
import { BUSYBOX } from "../../support/deployment.ts";
import { deployment } from "../../support/direct-deployment.ts";
import { succeed } from "../../support/run.ts";
import { scratchFolder, writeFiles } from "../../support/scratch.ts";

test("a file that is replaced reaches its container, and one that is written to restarts nothing", async () => {
  const stack = deployment("editing").write(
    'stack.service("app", (s) => idle(s).volumes(["./app.conf:/app.conf:ro"]));',
  );
  const file = join(stack.folder, "app.conf");
  writeFiles(stack.folder, { "app.conf": "old\n" });
  await stack.up();
  appendFileSync(file, "more\n");
  expect(await stack.pending()).toEqual([]);

  await succeed(["sed", "-i", "s/old/new/", file]);
  expect(await stack.pending()).toEqual(["update app"]);
  await stack.up();
  expect([await stack.exec("app", "cat", "/app.conf"), await stack.pending()]).toEqual(["new\nmore", []]);
});

test("a folder that is replaced reaches its container, and one whose files or owner change restarts nothing", async () => {
  const stack = deployment("swapping").write('stack.service("app", (s) => idle(s).volumes(["./data:/data"]));');
  await stack.up();
  await stack.exec("app", "chown", "70", "/data");
  expect(await stack.pending()).toEqual([]);
  await stack.exec("app", "touch", "/data/old");
  expect(await stack.pending()).toEqual([]);

  renameSync(join(stack.folder, "data"), join(stack.folder, "data.old"));
  writeFiles(stack.folder, { "data/new": "" });
  expect(await stack.pending()).toEqual(["update app"]);
  await stack.up();
  expect([await stack.exec("app", "ls", "/data"), await stack.pending()]).toEqual(["new", []]);
});

test("a file takes the place of the folder that Docker made for it", async () => {
  const stack = deployment("late-file").write(
    'stack.service("app", (s) => idle(s).volumes(["./app.conf:/app.conf:ro"]));',
  );
  await stack.up();
  rmSync(join(stack.folder, "app.conf"), { recursive: true });
  writeFiles(stack.folder, { "app.conf": "late" });
  await stack.up();
  expect([await stack.exec("app", "cat", "/app.conf"), await stack.pending()]).toEqual(["late", []]);
});

test("a stopped service whose folder is gone starts without it only with a yes of its own, or by a restore", async () => {
  const stack = deployment("lost-folder").write('stack.service("app", (s) => idle(s).volumes(["./data:/data"]));');
  const data = join(stack.folder, "data");
  const unmount = async () => {
    await stack.docker(["stop", stack.container("app")]);
    rmSync(data, { recursive: true });
  };
  writeFiles(data, { file: "precious" });
  await stack.up();
  const folder = await stack.backUp();
  await unmount();
  expect(await stack.failureOf(deploy)).toContain(`app starts empty at /data: ${data} is no longer there`);
  expect(existsSync(data)).toBe(false);
  await stack.run(restore, { folder });
  expect(await stack.exec("app", "cat", "/data/file")).toBe("precious");

  await unmount();
  await stack.run(deploy, { startEmpty: ["app:/data"] });
  expect(await stack.exec("app", "ls", "/data")).toBe("");
});

test("a restore follows the host's links, to another container's mount and to the backups", async () => {
  const host = scratchFolder({ "disk/app/file": "precious" });
  symlinkSync(`${host}/disk/app`, `${host}/data`);
  const stack = deployment("through-links").write(
    `stack.service("app", (s) => idle(s).volumes(["${host}/data:/data"]));`,
  );
  await stack.up();
  const made = await stack.backUp();
  const folder = join(host, "disk/app/backups", basename(made));
  cpSync(made, folder, { recursive: true });
  const flags = [
    "--detach",
    "--init",
    "--label=test-server=through-links",
    "--name=through-links-other",
    `--volume=${host}/disk:/disk`,
  ];
  await stack.docker(["run", ...flags, BUSYBOX, "sleep", "1d"]);
  expect(await stack.failureOf(restore, { folder })).toContain(
    `the container through-links-other writes to ${host}/data through its mount of ${host}/disk`,
  );

  await stack.docker(["rm", "--force", "through-links-other"]);
  writeFiles(host, { "data/later": "" });
  await stack.run(restore, { folder });
  expect([await stack.exec("app", "ls", "/data"), existsSync(`${folder}/manifest.json`)]).toEqual([
    "backups\nfile",
    true,
  ]);
  const { engine } = await stack.selected.connect();
  const found = await realPaths(engine, { project: "through-links", image: BUSYBOX }, [`${host}/data/not/yet`]);
  expect([...found.values()]).toEqual([`${host}/disk/app/not/yet`]);
});

test("a bind mount moves from a folder with data to one without only with a yes of its own", async () => {
  const stack = deployment("emptying");
  const write = (folder) => stack.write(`stack.service("app", (s) => idle(s).volumes(["${folder}:/config"]));`);
  writeFiles(stack.folder, { "cfg/file": "precious", "copy/file": "precious" });
  await write("./cfg").up();
  await write("./copy").up();

  const message = `app starts empty at /config: its data is in ${stack.folder}/copy, and ${stack.folder}/typo has none`;
  await write("./typo").run(preview);
  expect(stack.said).toContain(message);
  expect(await stack.startedBy(async () => expect(await stack.failureOf(deploy)).toContain(message))).toEqual([]);

  const context = await stack.context();
  const questions = [];
  Object.assign(context.reporter, { asks: true, confirm: async ({ question }) => questions.push(question) });
  await deploy(context);
  expect(questions).toEqual([
    expect.stringMatching(/^Start app on the empty .*typo, and leave its data in .*copy\?$/),
    "Deploy emptying?",
  ]);
  expect(await stack.exec("app", "ls", "/config")).toBe("");
});

test("data that is left behind gets a warning, on each kind of mount", async () => {
  const stack = deployment("leaving");
  const warningsFor = async (name, mounts) => {
    await stack
      .write(`stack.volume("new"); stack.service("${name}", (s) => idle(s).volumes(${JSON.stringify(mounts)}));`)
      .run(preview);
    return [...stack.said.matchAll(/(\w+) starts empty at (\S+),/g)]
      .map(([, service, path]) => `${service} ${path}`)
      .sort();
  };
  writeFiles(stack.folder, { "bound/file": "precious" });
  await stack.write('stack.service("app", (s) => idle(s).volumes(["./bound:/bound", "/anonymous"]));').up();

  expect(await warningsFor("app", ["./bound:/elsewhere", "/anonymous"])).toEqual([]);
  expect(await warningsFor("app", ["new:/bound", "./empty:/anonymous"])).toEqual(["app /anonymous", "app /bound"]);
  expect(await warningsFor("renamed", ["./bound:/bound", "/anonymous"])).toEqual(["renamed /anonymous"]);
});

test("the files of a read-only service are in use for prune, and come back if they are removed all the same", async () => {
  const stack = deployment("read-only").write(
    'stack.service("app", (s) => idle(s).readOnly(true).file("/app.conf", "text"));',
  );
  const volume = "homeport-files.read-only.app";
  const isUnused = async () => (await stack.docker(["volume", "ls", "-q", "--filter=dangling=true"])).includes(volume);
  await stack.up();
  expect(await isUnused()).toBe(false);

  await stack.docker(["rm", volume]);
  await stack.docker(["volume", "rm", volume]);
  expect(await stack.pending()).toEqual(["update app"]);
  await stack.up();
  await stack.docker(["restart", stack.container("app")]);
  expect([await stack.exec("app", "cat", "/app.conf"), await isUnused()]).toEqual(["text", false]);

  await stack.run(destroy);
  await expect(stack.docker(["inspect", volume])).rejects.toThrow(/no such object/i);
});
