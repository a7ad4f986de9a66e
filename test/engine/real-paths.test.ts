// test/e2e/operations/mounts.test.ts runs the script in the images of BusyBox and of Debian.
import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { realPaths } from "../../src/engine/volumes/real-paths.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { succeed } from "../support/run.ts";
import { ROOT, scratchFolder } from "../support/scratch.ts";
import { EngineTwin } from "../support/twin/engine.ts";

const LINKS = {
  "/srv/absolute": "/mnt/disk",
  "/srv/relative": "../mnt/./disk/",
  "/srv/chain": "absolute/photos",
  "/srv/dangling": "/not/yet",
  "/srv/root": "/",
  "/srv/loop": "loop",
  "/srv/a * $b": "/mnt/-n [c]",
  "/Users": "/host_mnt/Users",
};
const REAL = {
  "/": "/",
  "/srv/plain/": "/srv/plain",
  "/srv/absolute": "/mnt/disk",
  "/srv/relative/new/file": "/mnt/disk/new/file",
  "/srv/chain": "/mnt/disk/photos",
  "/srv/absolute/../other": "/mnt/other",
  "/srv/dangling/inner": "/not/yet/inner",
  "/srv/root/../..": "/",
  "/srv/loop/inner": "/srv/loop/inner",
  "/srv/a * $b/two\nlines": "/mnt/-n [c]/two\nlines",
};

test("the script resolves links as the host would, also in a path that does not exist", async () => {
  const root = scratchFolder();
  for (const [path, target] of Object.entries(LINKS)) {
    mkdirSync(join(root, dirname(path)), { recursive: true });
    symlinkSync(target, join(root, path));
  }
  const script = join(ROOT, "src/engine/volumes/scripts/real-paths.sh");
  const { stdout } = await succeed(["sh", "-e", script, root, ...Object.keys(REAL)]);
  expect(stdout.split("\0")).toEqual([...Object.values(REAL), ""]);
});

test("the twin gives the same answers, and is left with no container", async () => {
  const twin = new EngineTwin();
  twin.host.links = new Map(Object.entries(LINKS));
  const expected = { ...REAL, "/Users/ada": "/Users/ada" };
  const found = await realPaths(twin.connect(), { project: "any", image: BUSYBOX }, Object.keys(expected));
  expect([Object.fromEntries(found), twin.host.containers]).toEqual([expected, []]);
});
