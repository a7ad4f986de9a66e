import { readdirSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { keepNewest } from "../../src/backup/retention.ts";
import { formatManifest } from "../../src/backup/stores/folder/manifest.ts";
import { scratchFolder } from "../support/scratch.ts";

const ENTRY = { file: "a.tar.gz", kind: "files", bytes: 1, sha256: "0" };
const nameOf = (day) => `home-2026010${day}T040000.000Z`;

/** Oldest first, each as its stack and its volumes. Returns the days that are left, and the reasons given. */
function afterKeeping(count, backups) {
  const files = backups.map(([stack, ...keys], index) => [
    `${nameOf(index + 1)}/manifest.json`,
    stack === "damaged"
      ? "{"
      : formatManifest({
          project: "home",
          created: "",
          stack,
          volumes: Object.fromEntries(keys.map((key) => [key, ENTRY])),
        }),
  ]);
  const parent = scratchFolder({
    ...Object.fromEntries(files),
    "home-notes/mine": "",
    [`home-more-${nameOf(1)}/mine`]: "",
  });
  const { spared } = keepNewest(parent, "home", count, ({ stack }) =>
    stack === "unknown" ? undefined : stack === "ours",
  );
  const left = readdirSync(parent);
  expect(left).toEqual(expect.arrayContaining(["home-notes", `home-more-${nameOf(1)}`]));
  return [
    backups.flatMap((_, index) => (left.includes(nameOf(index + 1)) ? index + 1 : [])),
    ...spared.map(({ folder, reason }) => `${basename(folder).slice(12, 13)}: ${reason}`),
  ];
}

test("all but the newest go", () => {
  expect(
    afterKeeping(2, [
      ["ours", "a"],
      ["ours", "a"],
      ["ours", "a"],
    ]),
  ).toEqual([[2, 3]]);
});

test("the newest backup of each volume stays, though the stack no longer saves that volume", () => {
  expect(
    afterKeeping(1, [
      ["ours", "a", "b"],
      ["ours", "a", "b"],
      ["ours", "a"],
      ["ours", "a"],
    ]),
  ).toEqual([[2, 4], "2: no newer backup has b"]);
});

test("another stack's backups neither go nor count", () => {
  expect(
    afterKeeping(1, [
      ["theirs", "a"],
      ["ours", "a"],
      ["ours", "a"],
      ["theirs", "a"],
    ]),
  ).toEqual([[1, 3, 4]]);
});

test("one whose owner cannot be told stays, and does not count", () => {
  expect(afterKeeping(1, [["unknown", "a"], ["ours", "a"], ["damaged"]])).toEqual([
    [1, 2, 3],
    "1: it does not say which stack made it",
  ]);
});
