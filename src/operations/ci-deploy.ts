import { HomeportError } from "../core/problem.ts";
import { localPathProblems } from "../stack/targets/remote.ts";
import { ciDependencies } from "./ci/dependencies.ts";
import type { PlanContext } from "./context/context.ts";
import type { DeployResult } from "./deploy.ts";
import { deploy } from "./deploy.ts";
import { recoverIfInterrupted } from "./journal/locked.ts";
import { preview } from "./preview.ts";
import { lackedImages } from "./updates/pin.ts";
/** Deploys from a pipeline, unless that would restart what the job itself runs on. */
export async function deployFromPipeline(context: PlanContext): Promise<DeployResult> {
  const { stack, plan, orchestrator, reporter } = context;
  await recoverIfInterrupted(context, plan.project);
  const changes = await preview(context);
  reporter.showChanges(changes);

  const needed = ciDependencies(plan, await orchestrator.engine.containersOf(plan.project), process.env);
  const hint = `Nothing was changed. Run \`homeport up ${stack.name}\` from a machine outside this pipeline.`;
  const cuts = changes
    .filter(({ kind, name, action }) => kind === "service" && action !== "create" && needed.has(name))
    .filter(({ adoption }) => adoption?.effect !== "adopted")
    .map(({ name }) => ({ message: `this would restart or remove ${name}, which ${needed.get(name)}`, hint }));
  const problems = [...cuts, ...localPathProblems(plan, "in a pipeline is a part of the job's own folder")];
  if (problems.length > 0) throw new HomeportError(problems);
  if (stack.readLock() && lackedImages(plan).length > 0)
    reporter.warn("the lock file lacks some of the stack's images. Run `homeport pin`, and commit it");
  // The job's folder is thrown away, and the next job would find digests in the state that its lock file lacks.
  return deploy(context, { keepsLockFile: true });
}
