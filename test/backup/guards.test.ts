import { expect, test } from "vitest";
import { summarize } from "../../src/backup/doubts.ts";
import { assertNoneGone, assertNoneReplaced } from "../../src/backup/guards.ts";
import { historyOf } from "../../src/backup/history.ts";

const KEY = "app:/files";
const MB = 1e6;

/** Backups of one mount, oldest first, each as that mount's fields, and those of the backup in `backup`. */
function after(mounts, notes = []) {
  const backups = mounts.map(({ backup, ...mount }, index) => ({
    id: `b${index}`,
    created: `2026-01-0${index + 1}`,
    sequence: index + 1,
    engine: "here",
    mounts: [{ key: KEY, kind: "files", isEmpty: false, ...mount }],
    ...backup,
  }));
  return { history: historyOf(backups, notes), engine: "here", acceptLoss: false };
}
const copy = ({ inode, isReadOnly, ...fields }) => ({
  volume: { key: KEY, name: "/mnt/files", inode, isReadOnly },
  kind: "files",
  isEmpty: fields.size === 0,
  serviceState: "running",
  ...fields,
});
const ELSEWHERE = { backup: { engine: "there" } };

test.each([
  ["the same folder, emptied", { inode: "1", size: 100 }, { inode: "1", size: 0 }],
  ["a folder that was moved to another disk", { inode: "1", size: 100 }, { inode: "2", size: 100 }],
  ["a folder that was restored on another server", { inode: "1", size: 100, ...ELSEWHERE }, { inode: "2", size: 90 }],
  [
    "a read-only folder that a checkout has replaced",
    { inode: "1", size: 100 },
    { inode: "2", size: 9, isReadOnly: true },
  ],
])("%s is backed up", (_, before, now) => {
  expect(() => assertNoneReplaced([copy(now)], after([before]))).not.toThrow();
});

test("a new folder with less in it is refused, unless a restore has made it", () => {
  const judge = (notes) => () =>
    assertNoneReplaced([copy({ inode: "2", size: 99 })], after([{ inode: "1", size: 100 }], notes));
  expect(judge([])).toThrow("/mnt/files of app:/files is a new folder");
  expect(judge([{ kind: "start", engine: "here", sequence: 2, created: "2026-02-01" }])).not.toThrow();
});

test("a volume that the engine lacks is lost if the last backup has it, and is otherwise yet to be deployed", () => {
  const missing = { items: [{ key: "files", name: "shop_files", omission: "missing" }] };
  expect(() => assertNoneGone(missing, after([{ key: "files" }]))).toThrow("shop_files is gone");
  expect(() => assertNoneGone(missing, after([{ key: "others" }]))).not.toThrow();
});

const SHRUNK = { size: MB, doubt: { kind: "shrunk", from: 8 * MB } };
const INNER = [{ volume: { key: "gallery:/photos" }, size: 90 * MB }];
const WITH_INNER = { backup: { mounts: [{ key: KEY, kind: "files", size: 8 * MB }, { key: "gallery:/photos" }] } };

test.each([
  ["a quarter", [{ size: 8 * MB }], { size: 2 * MB }, "b0"],
  ["more than a quarter", [{ size: 8 * MB }], { size: 2.1 * MB }, undefined],
  ["half, on another server", [{ size: 8 * MB, ...ELSEWHERE }], { size: 4 * MB }, "b0"],
  ["as little as last night, when it had shrunk", [{ size: 8 * MB }, SHRUNK], { size: 3 * MB }, "b0"],
  ["more than half again", [{ size: 8 * MB }, SHRUNK], { size: 5 * MB }, undefined],
  [
    "what the user has accepted",
    [{ size: 8 * MB }, { size: MB, backup: { acceptsLoss: true } }],
    { size: MB },
    undefined,
  ],
  ["a few bytes of a small dump", [{ size: 900, kind: "dump" }], { size: 90, kind: "dump" }, undefined],
  ["nothing of a small folder", [{ size: 900 }], { size: 0 }, "b0"],
  ["nothing, as before", [{ size: 0, isEmpty: true }], { size: 0 }, undefined],
  ["a dump that is smaller than the files were", [{ size: 8 * MB }], { size: MB, kind: "dump" }, undefined],
  ["only a large mount inside it", [WITH_INNER], { size: 91 * MB, nested: INNER }, "b0"],
  ["the same, with a part that is a mount now", [{ size: 91 * MB }], { size: 91 * MB, nested: INNER }, undefined],
])("a mount with %s", (_, before, now, held) => {
  const summary = summarize([copy(now)], after(before));
  expect([summary.mounts[0].doubt?.kind, summary.held?.[0]]).toEqual([held && "shrunk", held]);
});

test("backups of an earlier release go by their dates among the numbered ones, and are strays after a move", () => {
  const old = (id, created) => ({ id, created, mounts: [] });
  const numbered = (id, created, sequence, engine = "here") => ({ ...old(id, created), sequence, engine });
  const { backups, strays } = historyOf(
    [
      numbered("after the clock was put back", "2020-01-01", 4, "new"),
      old("first", "2019-01-01"),
      old("dated in the future", "2999-01-01"),
      numbered("one", "2019-02-01", 1),
      old("by the old scheduler", "2019-03-01"),
      old("by the old server", "2019-05-01"),
    ],
    [{ kind: "start", engine: "new", sequence: 3, created: "2019-04-01" }],
  );
  expect([backups, strays].map((list) => list.map(({ id }) => id))).toEqual([
    ["first", "dated in the future", "one", "by the old scheduler", "after the clock was put back"],
    ["by the old server"],
  ]);
});
