import type { History, NoteContent } from "../../history.ts";
import { nextSequence } from "../../history.ts";
import type { BackupSetup } from "../../setup.ts";
import type { Repository } from "./repository.ts";
import { checkTags, noteTags, type Origin, originTags, ownOrigin } from "./snapshots.ts";

const FILE = "/note.json";

/** A note is a snapshot of its own, since an append-only repository lets none be changed. Returns the history before it. */
export async function addNote(repository: Repository, setup: BackupSetup, content: NoteContent): Promise<History> {
  const history = await ownOrigin(repository, setup);
  const note = { ...content, sequence: nextSequence(history) };
  await repository.storeJson(FILE, note, [...noteTags(note), ...originTags(setup)]);
  return history;
}

/** Tells every stack that uses the repository what a check has found, if that is news. */
export async function noteCheck(repository: Repository, known: Origin, isDamaged: boolean): Promise<void> {
  const note = { sequence: known.checks + 1, isDamaged };
  if (isDamaged !== Boolean(known.isDamaged)) await repository.storeJson(FILE, note, checkTags(note));
}
