import { codeOf, HomeportError } from "../../core/problem.ts";
import { recordingFailure, recordRun } from "../runs.ts";
import type { BackupSetup } from "../setup.ts";
import type { BackupContext } from "../steps.ts";
import { reviewDoubts } from "../stored.ts";
import { resticTools } from "../stores/restic/container.ts";
import { addNote } from "../stores/restic/notes.ts";
import { LATEST, openSnapshot } from "../stores/restic/open.ts";
import { Repository } from "../stores/restic/repository.ts";
import { verifyBackup } from "../verify.ts";
import { removeCopy, removeDrill } from "./copy.ts";
import type { RestoredVolume } from "./isolate.ts";
import { isolatedPlan, withStandIns } from "./isolate.ts";
import { assertRoom, restoreCopy, startCopy } from "./start.ts";

export interface DrillResult {
  /** The backup that was tried out. */
  readonly id: string;
  readonly created: string;
  /** By key. */
  readonly volumes: readonly string[];
  /** Those that passed the gate. */
  readonly services: readonly string[];
}

/** Restores the newest backup into an isolated copy of the stack, has that pass the gate, and removes it. */
export function runDrill(context: BackupContext, setup: BackupSetup): Promise<DrillResult> {
  const { orchestrator, project, reporter, journal, signal } = context;
  const { engine } = orchestrator;
  return recordingFailure(context, { task: "drill" }, async (time) => {
    const backup = await openSnapshot({ engine, setup, signal }, LATEST);
    // Services are as healthy on half of their data as on all.
    reviewDoubts(backup, { isChosen: false }, reporter);
    const { id, created, volumes } = backup;
    // The copy reads those from the host, and they are no reason to start a service.
    const data = Object.entries(volumes).filter(([, { isReadOnly }]) => !isReadOnly);
    const archives = await verifyBackup(setup, Object.fromEntries(data), { notices: reporter });
    await removeCopy(orchestrator, project);
    const tools = resticTools(setup);
    const size = archives.reduce((sum, archive) => sum + archive.size, 0);
    await assertRoom(context, tools, size, "a drill");

    await journal.append({ kind: "drill" });
    const restored: RestoredVolume[] = [];
    for (const archive of archives) {
      reporter.note(`Restoring ${archive.volume.key} into the copy…`);
      restored.push(await restoreCopy(context, setup.plan, tools, archive));
    }
    const copy = isolatedPlan(withStandIns(setup.plan), restored, { hidesHost: !(await engine.isPodman()) });
    const onStart = (name: string): void => reporter.note(`Starting ${name} in the copy…`);
    await startCopy(context, copy, setup.values, archives, onStart).catch((error) => {
      throw error instanceof HomeportError
        ? new HomeportError({ ...codeOf(error), message: `the backup ${id} failed its drill`, hint: error.message })
        : error;
    });
    await removeDrill(orchestrator, project);
    await journal.strikeLast();

    await Repository.use({ engine, setup, signal }, [], (open) => addNote(open, setup, { kind: "drill", backup: id }));
    await recordRun(context, { task: "drill", time, id });
    return { id, created, volumes: archives.map(({ volume }) => volume.key), services: Object.keys(copy.services) };
  });
}

export function describeDrill({ id, created, volumes, services }: DrillResult): string {
  const started =
    services.length > 0 ? `These were healthy on it: ${services.join(", ")}.` : "No service was started on it.";
  return `The backup ${id} of ${created} passed its drill. It restored ${volumes.join(", ")}. ${started}`;
}
