import type { NoteContent } from "../../history.ts";
import { nextSequence } from "../../history.ts";
import type { BackupSetup } from "../../setup.ts";
import type { Repository } from "./repository.ts";
import { noteTags, originTags, ownOrigin } from "./snapshots.ts";

const FILE = "/note.json";

/** A note is a snapshot of its own, since an append-only repository lets none be changed. */
export async function addNote(repository: Repository, setup: BackupSetup, content: NoteContent): Promise<void> {
  const note = { ...content, sequence: nextSequence(await ownOrigin(repository, setup)) };
  await repository.storeJson(FILE, note, [...noteTags(note), ...originTags(setup)]);
}
