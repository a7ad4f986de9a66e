import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { applyPolicy } from "../../src/backup/retention.ts";
import { formatManifest } from "../../src/backup/stores/folder/manifest.ts";
import { folderStore } from "../../src/backup/stores/folder/store.ts";
import { scratchFolder } from "../support/scratch.ts";

const ENTRY = { file: "a.tar.gz", kind: "files", bytes: 1, sha256: "0" };
const nameOf = (day) => `home-2026010${day}T040000.000Z`;

/** Oldest first, each as its stack and its volumes. Returns the days that are left, and the reasons given. */
async function afterKeeping(count, backups) {
  const files = backups.map(([stack, ...keys], index) => [
    `${nameOf(index + 1)}/manifest.json`,
    stack === "damaged"
      ? "{"
      : formatManifest({
          project: "home",
          created: `2026-01-0${index + 1}T04:00:00.000Z`,
          stack,
          volumes: Object.fromEntries(keys.map((key) => [key, ENTRY])),
        }),
  ]);
  const parent = scratchFolder({
    ...Object.fromEntries(files),
    "home-notes/mine": "",
    [`home-more-${nameOf(1)}/mine`]: "",
  });
  const said = [];
  const store = folderStore(
    { reporter: { note: (text) => said.push(text) } },
    { parent, owner: { project: "home" }, isOwn: ({ stack }) => (stack === "unknown" ? undefined : stack === "ours") },
  );
  await store.open({ files: [] }, async (draft) => {
    const { expired, spared } = applyPolicy(await draft.history(), { keep: { last: count } });
    said.push(...spared.map(({ id, reason }) => `Kept ${id}: ${reason}.`));
    await draft.remove(expired);
  });
  const left = readdirSync(parent);
  expect(left).toEqual(expect.arrayContaining(["home-notes", `home-more-${nameOf(1)}`]));
  return [
    backups.flatMap((_, index) => (left.includes(nameOf(index + 1)) ? index + 1 : [])),
    ...said.flatMap((text) => /^Kept .*home-2026010(\d)\S+(: .*)\.$/.exec(text)?.slice(1).join("") ?? []),
  ];
}

test("all but the newest go", async () => {
  expect(
    await afterKeeping(2, [
      ["ours", "a"],
      ["ours", "a"],
      ["ours", "a"],
    ]),
  ).toEqual([[2, 3]]);
});

test("the newest backup of each volume stays, though the stack no longer saves that volume", async () => {
  expect(
    await afterKeeping(1, [
      ["ours", "a", "b"],
      ["ours", "a", "b"],
      ["ours", "a"],
      ["ours", "a"],
    ]),
  ).toEqual([[2, 4], "2: no newer one has b"]);
});

test("another stack's backups neither go nor count", async () => {
  expect(
    await afterKeeping(1, [
      ["theirs", "a"],
      ["ours", "a"],
      ["ours", "a"],
      ["theirs", "a"],
    ]),
  ).toEqual([[1, 3, 4]]);
});

test("one whose owner cannot be told stays, and does not count", async () => {
  expect(await afterKeeping(1, [["unknown", "a"], ["ours", "a"], ["damaged"]])).toEqual([
    [1, 2, 3],
    "1: it does not say which stack made it",
    "3: it does not say which stack made it",
  ]);
});
