// Reads the repository's data, since a disk may damage it years before a restore would find that out.

import { codeOf } from "../core/problem.ts";
import { recordingFailure, recordRun } from "./runs.ts";
import type { TaskState } from "./schedule.ts";
import type { BackupSetup } from "./setup.ts";
import type { BackupContext } from "./steps.ts";
import { describeRepository } from "./stores/restic/container.ts";
import { noteCheck } from "./stores/restic/notes.ts";
import { Repository } from "./stores/restic/repository.ts";
import { ownOrigin } from "./stores/restic/snapshots.ts";

/** With one each week, all is read in three months. */
export const PARTS = 13;

/** A part that has failed stays the next one, or another that passes would hide the damage. */
export function nextPart({ lastSuccess, lastFailure }: TaskState): number | undefined {
  return lastFailure ? lastFailure.part : ((lastSuccess?.part ?? 0) % PARTS) + 1;
}

/** Checks the repository's structure, and reads one part of its data, or all. It throws if anything is damaged. */
export function checkRepository(context: BackupContext, setup: BackupSetup, part?: number): Promise<void> {
  const { orchestrator, reporter, signal } = context;
  return recordingFailure(context, { task: "check", part }, (time) =>
    Repository.use({ engine: orchestrator.engine, setup, signal }, [], async (repository) => {
      const known = await ownOrigin(repository, setup);
      // Another stack may have found the damage, in any part.
      const isWhole = part === undefined || known.isDamaged;
      reporter.note(`Reading ${isWhole ? "all" : `part ${part} of ${PARTS}`} of ${describeRepository(setup)}…`);
      const options = isWhole ? { readData: true } : { readDataSubset: `${part}/${PARTS}` };
      try {
        await repository.run(repository.restic.check(options));
      } catch (error) {
        if (codeOf(error).code === "restic-damaged") {
          // The damage may be what keeps the note from being written, and is the thing to tell.
          await noteCheck(repository, known, true).catch(() => {});
        }
        throw error;
      }
      await noteCheck(repository, known, false);
      await recordRun(context, { task: "check", time, part });
    }),
  );
}
