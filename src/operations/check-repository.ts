import { checkRepository } from "../backup/check.ts";
import { describeRepository } from "../backup/stores/restic/container.ts";
import type { PlanContext } from "./context/context.ts";
import { assertOwnProject } from "./context/state.ts";
import { backupSetupOf } from "./data/setup.ts";
import { recoverIfInterrupted, runLocked } from "./journal/locked.ts";

/** Reads all of the repository's data, and returns its address. It throws if any is damaged. */
export async function checkAllBackups(context: PlanContext): Promise<string> {
  const { project } = context.plan;
  await assertOwnProject(context, project);
  await recoverIfInterrupted(context, project);
  const setup = await backupSetupOf(context);
  const lock = { project, command: "homeport backups --check", runsPulumi: false };
  await runLocked(context, lock, (operation) => checkRepository(operation, setup));
  return describeRepository(setup);
}
