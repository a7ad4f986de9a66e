import type { DrillResult } from "../backup/drill/drill.ts";
import { runDrill } from "../backup/drill/drill.ts";
import type { PlanContext } from "./context/context.ts";
import { assertOwnProject, stateOfThisEngine } from "./context/state.ts";
import { backupSetupOf } from "./data/setup.ts";
import { recoverIfInterrupted, runLocked } from "./journal/locked.ts";

/** Tries the newest backup out in an isolated copy of the stack. */
export async function drill(context: PlanContext): Promise<DrillResult> {
  const { project } = context.plan;
  await assertOwnProject(context, project);
  await recoverIfInterrupted(context, project);
  const [setup] = await Promise.all([backupSetupOf(context), stateOfThisEngine(context)]);
  return runLocked(context, { project, command: "homeport drill", runsPulumi: false }, (operation) =>
    runDrill(operation, setup),
  );
}
