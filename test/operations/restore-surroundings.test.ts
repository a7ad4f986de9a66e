// What a restore must not harm on the engine's host. test/e2e/operations/mounts.test.ts has it with real links.
import { beforeEach, describe, expect, test } from "vitest";
import { assertNoOtherWriters, withOtherWriters } from "../../src/operations/data/checks.ts";
import { sparingOwnFolders } from "../../src/operations/data/keep-out.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

const tools = { project: "harmless", image: BUSYBOX };
const bind = (name, more) => ({ key: "app:/data", name, mounts: [], ...more });
let stack;
let host;
let context;

beforeEach(async () => {
  stack = twinDeployment("harmless").write('stack.service("app", (s) => idle(s));');
  ({ host } = stack.twin);
  context = await stack.context();
});

describe("another container", () => {
  async function start(source, { readOnly = false, name = "other" } = {}) {
    if (source.startsWith("/")) host.folders.add(host.links.get(source) ?? source);
    const mounts = [{ source, target: "/mounted", readOnly }];
    await stack.byHand.createAndStartContainer({ name, image: BUSYBOX, command: ["sleep", "1d"], mounts });
  }
  const check = (...volumes) => assertNoOtherWriters(context.orchestrator, "harmless", volumes, tools);

  test.each([
    ["the folder", "/srv/app", {}],
    ["a part of it", "/srv/app/photos", {}],
    ["its parent", "/srv", {}],
    ["the whole host", "/", {}],
    ["a link to it", "/link", { "/link": "/srv/app" }],
    ["a link to its parent", "/link", { "/link": "/srv" }],
    ["where it leads", "/mnt/app", { "/srv/app": "/mnt/app" }],
    ["the parent of where it leads", "/mnt", { "/srv": "/mnt/srv" }],
    ["a part of where it leads", "/mnt/app/photos", { "/srv/app": "../mnt/app" }],
  ])("that writes to %s is refused, by name", async (_, source, links) => {
    host.links = new Map(Object.entries(links));
    await start(source);
    await expect(check(bind("/srv/app"))).rejects.toThrow(
      /the container other writes to \/srv\/app.*docker stop other/s,
    );
  });

  test.each([
    ["a folder beside it", "/srv/apple", {}],
    ["a part that is left out", "/srv/app/cache/new", {}],
    ["a link in it that leads elsewhere", "/srv/app/films", { "/srv/app/films": "/mnt/films" }],
  ])("that writes to %s is not", async (_, source, links) => {
    host.links = new Map(Object.entries(links));
    await start(source);
    expect(await check(bind("/srv/app", { excluded: ["cache"] }))).toEqual([]);
  });

  test("counts while it is paused, and not if it only reads or has stopped", async () => {
    await start("/srv", { readOnly: true, name: "reader" });
    await start("/srv");
    await stack.byHand.pauseContainers(["other"]);
    await expect(check(bind("/srv/app"))).rejects.toThrow("other writes to /srv/app through its mount of /srv,");
    host.container("other").kill();
    expect(await check(bind("/srv/app"))).toEqual([]);
  });

  test("is found where either side is a volume that stands for a folder", async () => {
    host.createVolume("theirs", { options: { type: "none", o: "bind", device: "/srv" } });
    host.createVolume("ours", { options: { type: "none", o: "bind", device: "/srv/db" } });
    host.createVolume("plain");
    await start("theirs");
    const volumes = [
      bind("/srv/app"),
      bind("ours"),
      bind("unmade", { folder: "/srv/new" }),
      bind("plain"),
      bind("/opt"),
    ];
    expect(await withOtherWriters(context.orchestrator, "harmless", volumes, tools)).toEqual(volumes.slice(0, 3));
  });

  test("of the stack's own is returned, to be stopped", async () => {
    await stack.write('stack.service("app", (s) => idle(s).volumes(["/srv:/srv"]));').up();
    context = await stack.context();
    expect(await check(bind("/srv/app"))).toMatchObject([{ container: { Name: "/harmless-app-1" }, through: "/srv" }]);
  });
});

describe("a folder that a link joins with one of homeport's own", () => {
  const own = { repository: "/vault/restic", backup: "/archives/2026" };
  async function excludedWith(links, { saved = [], excluded } = {}) {
    host.links = new Map(Object.entries(links));
    const readFiles = async (files) => files.filter((file) => saved.includes(file));
    const archive = { entry: { kind: "files", excluded, readFiles }, volume: bind("/srv/app", { excluded }) };
    return (await sparingOwnFolders(context, [archive], own, tools))[0].volume.excluded;
  }

  test.each([
    ["nothing", {}, undefined],
    ["the repository, where the folder is a link", { "/srv/app": "/vault" }, ["restic"]],
    ["the repository, where that is a link", { "/vault": "/srv/app/deep" }, ["deep/restic"]],
    ["the backups", { "/archives": "/srv/app/old" }, ["old"]],
    ["a link on the way to the repository", { "/srv/app": "/vault", "/vault/restic": "/mnt/usb" }, ["restic"]],
    ["nothing of a folder beside restic's", { "/srv/app": "/vault/restic/photos" }, undefined],
  ])("leaves out %s", async (_, links, expected) => {
    expect(await excludedWith(links)).toEqual(expected);
  });

  test("leaves out the project", async () => {
    expect(await excludedWith({ [stack.folder]: "/srv/app/project" })).toEqual(["project"]);
  });

  test.each([
    ["/vault/restic", "it is the repository"],
    ["/vault/restic/data/00", "it is a part of the repository"],
    ["/archives", "it is the backups' folder"],
    ["/archives/2026", "it is a part of the backups' folder"],
  ])("is refused if it leads to %s", async (target, reason) => {
    await expect(excludedWith({ "/srv/app": target })).rejects.toThrow(
      `app:/data leads to ${target}, which a restore may not write to: ${reason}`,
    );
  });

  test("is refused if the backup would write an old repository over today's", async () => {
    const links = { "/srv/app": "/vault" };
    await expect(excludedWith(links, { saved: ["restic/config"] })).rejects.toThrow(
      "has an old copy of the repository",
    );
    expect(await excludedWith(links, { excluded: ["restic"] })).toEqual(["restic"]);
  });
});
