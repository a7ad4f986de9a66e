// A backup of the wrong data looks as good as any other, and in time it pushes the right ones out. So one is refused where the cause is
// plain: Docker has made an empty folder in place of a disk that is not mounted, or an old server runs on after a move.

import { HomeportError } from "../core/problem.ts";
import { type Circumstances, type Copy, describeShrunk, folderInode, sizeAsIn } from "./doubts.ts";
import type { History } from "./history.ts";
import { lastNote, mountIn, notesSince } from "./history.ts";
import type { Inventory } from "./inventory.ts";
import { isBindMount } from "./stack-volume.ts";

/** The server that the stack has moved to, in words. Nothing, if it is on this one. */
export function otherServer(history: History, engine: string): string | undefined {
  const start = lastNote(history, "start");
  if (start) return start.engine === engine ? undefined : `${start.engineName}, on ${start.created.slice(0, 10)}`;
  const last = history.backups.findLast((backup) => backup.engine);
  return last && last.engine !== engine ? "another engine" : undefined;
}

export function assertNotMoved(history: History, engine: string): void {
  const other = otherServer(history, engine);
  if (!other) return;
  throw new HomeportError({
    message: `this server makes and removes no backups any more, because the stack has moved to ${other}`,
    hint: "If this is the old server, stop its service `backups`. If it is a new one that lacks the data, run `homeport restore latest`.\nIf this one is to go on, as after a trial of a restore, run `homeport backup --take-over` once.",
  });
}

export function assertNoneGone({ items }: Inventory, { history, acceptLoss }: Circumstances): void {
  const last = history.backups.at(-1);
  const gone = items.filter((item) => item.omission === "missing" && !item.isReadOnly && mountIn(last, item));
  const titles = gone.map((item) => (isBindMount(item) ? `${item.name} of ${item.key}` : item.name));
  if (!acceptLoss) refuse(titles.map((title) => `${title} is gone`));
}

/** A folder that has only been emptied is still the same one. One that was moved to another disk has as much in it. */
export function assertNoneReplaced(copies: readonly Copy[], circumstances: Circumstances): void {
  const { history, engine, acceptLoss } = circumstances;
  const last = history.backups.at(-1);
  if (acceptLoss || last?.engine !== engine || notesSince(history, last).some(({ kind }) => kind === "start")) return;
  const replaced = copies.filter((copy) => {
    const { volume } = copy;
    const old = mountIn(last, volume);
    return old?.inode && folderInode(volume) && old.inode !== volume.inode && sizeAsIn(last, copy) < (old.size ?? 0);
  });
  if (replaced.length === 0) return;
  const others = copies.filter((copy) => !replaced.includes(copy));
  refuse([
    ...replaced.map(
      ({ volume }) => `${volume.name} of ${volume.key} is a new folder, with less in it than the last backup has`,
    ),
    ...describeShrunk(others, circumstances),
  ]);
}

function refuse(losses: readonly string[]): void {
  if (losses.length === 0) return;
  throw new HomeportError({
    message: `no backup was made, because data may have been lost: ${losses.join("; ")}`,
    hint: "If a disk is not mounted, mount it and restart the service. `homeport restore latest` brings the data back.\nIf this is as it should be, run `homeport backup --accept-loss` once.",
  });
}
