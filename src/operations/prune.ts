import { unique } from "../core/data.ts";
import { count } from "../core/names.ts";
import { imageIds, removeImage } from "../engine/docker/images.ts";
import type { Deployed } from "../engine/orchestrator.ts";
import type { PlanContext } from "./context/context.ts";
import { assertOwnProject, stateOfThisEngine } from "./context/state.ts";
import { recoverIfInterrupted, runLocked } from "./journal/locked.ts";

/** What runs, which a failed change returns to, and what ran before it. */
const SPARED = 2;

/** Removes the images that the stack's services once ran, and returns how many. */
export async function prune(context: PlanContext): Promise<number> {
  const { stack, plan, orchestrator, reporter } = context;
  const { project } = plan;
  await assertOwnProject(context, project);
  await recoverIfInterrupted(context, project);
  const old = await oldImages(context);
  if (old.length === 0) return 0;
  await reporter.confirm({ action: "prune", question: `Remove ${count(old.length, "old image")} of ${stack.name}?` });

  return runLocked(context, { project, command: "homeport prune", runsPulumi: false }, async ({ signal }) => {
    // A deploy may have gone back to one of them meanwhile.
    const stillOld = (await oldImages(context)).filter((image) => old.includes(image));
    let removed = 0;
    for (const image of stillOld) {
      signal.throwIfAborted();
      if (await removeImage(orchestrator.engine, image)) removed++;
      else reporter.note(`Kept ${image.slice(0, 19)}: something else uses it.`);
    }
    return removed;
  });
}

/** By id. */
async function oldImages(context: PlanContext): Promise<string[]> {
  const {
    plan,
    orchestrator: { engine },
  } = context;
  const state = await stateOfThisEngine(context);
  const histories = state.map(({ memo }) => (memo as Partial<Deployed> | undefined)?.images ?? []);
  const named = await imageIds(engine, unique(Object.values(plan.services).flatMap(({ spec }) => spec.image ?? [])));
  const spared = new Set([...histories.flatMap((images) => images.slice(0, SPARED)), ...named.values()]);
  const old = unique(histories.flat()).filter((id) => !spared.has(id));
  return [...(await imageIds(engine, old)).keys()];
}
