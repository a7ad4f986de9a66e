import { expect, test } from "vitest";
import { assertNoneLost } from "../../src/backup/lost-data.ts";

const inventory = { items: [{ key: "app:/files", name: "/mnt/files" }] };
const judge = (before, now) => () =>
  assertNoneLost(inventory, { folders: { "app:/files": before } }, { "app:/files": now });

test.each([
  ["the same folder, emptied", { inode: "1", size: 100 }, { inode: "1", size: 0 }],
  ["a folder that was moved to another disk", { inode: "1", size: 100 }, { inode: "2", size: 100 }],
  ["a folder that was restored on another server", { size: 100 }, { inode: "2", size: 90 }],
])("%s is backed up", (_, before, now) => {
  expect(judge(before, now)).not.toThrow();
});

test.each([
  ["a new folder with less in it", { inode: "1", size: 100 }, { inode: "2", size: 99 }, "is a new folder"],
  ["a folder that may be new, and has lost half", { size: 100 }, { inode: "2", size: 50 }, "has at most half"],
])("%s is refused", (_, before, now, reason) => {
  expect(judge(before, now)).toThrow(`/mnt/files of app:/files ${reason}`);
});

test("a volume that the engine lacks is lost if the last backup has it, and is otherwise yet to be deployed", () => {
  const missing = { items: [{ key: "files", name: "shop_files", omission: "missing" }] };
  expect(() => assertNoneLost(missing, { volumes: ["files"] }, {})).toThrow("shop_files is gone");
  expect(() => assertNoneLost(missing, { volumes: ["others"] }, {})).not.toThrow();
});
