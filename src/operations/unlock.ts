import { HomeportError, messageOf } from "../core/problem.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { SelectedStack } from "../project/selected-stack.ts";
import type { Reporter } from "./context/context.ts";
import { openPulumi } from "./context/open.ts";
import { assertOwnProject, projectOf } from "./context/state.ts";
import { runLocked } from "./journal/locked.ts";

interface UnlockOptions {
  /** False leaves an interrupted operation's changes as they are. */
  readonly undo: boolean;
}

/** Clears Pulumi's lock and the one on the engine, and puts right what their holder left. */
export async function unlock(stack: SelectedStack, reporter: Reporter, { undo }: UnlockOptions): Promise<void> {
  const question = `Two commands at once can damage the state and the data. Is no other one running on ${stack.name}?`;
  await reporter.confirm({ action: "unlock", question });
  const pulumi = await openPulumi(stack, reporter);
  // A backend may refuse when there is nothing to cancel, and the engine's lock must be cleared all the same.
  await pulumi.cancel().catch((error) => reporter.warn(messageOf(error)));
  const project = await projectOf({ stack, pulumi });
  const orchestrator = project && (await connectIfPossible(stack, reporter));
  if (!project || !orchestrator) return;
  await assertOwnProject({ stack, orchestrator, pulumi }, project);
  const lock = { project, command: "homeport unlock", runsPulumi: true, force: true, abandon: !undo };
  await runLocked({ stack, orchestrator, pulumi, reporter }, lock, async () => {});
}

async function connectIfPossible(stack: SelectedStack, reporter: Reporter): Promise<Orchestrator | undefined> {
  try {
    const orchestrator = await stack.connect(reporter.note);
    await orchestrator.engine.listContainers();
    return orchestrator;
  } catch (error) {
    if (!(error instanceof HomeportError)) throw error;
    reporter.warn(`only Pulumi's lock was cleared: ${error.message}`);
    return undefined;
  }
}
