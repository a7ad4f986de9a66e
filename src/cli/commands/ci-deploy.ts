import { HomeportError } from "../../core/problem.ts";
import { needsSeed } from "../../engine/secrets/resolve.ts";
import { localPathProblems } from "../../stack/targets/remote.ts";
import { assertSharedState } from "../ci/environment.ts";
import { lifelines } from "../ci/lifelines.ts";
import { prepareDeploy } from "../deployable.ts";
import { formatChanges } from "../display/changes.ts";
import { runOperation } from "../pulumi/operation.ts";
import { Target } from "../target.ts";
import { note } from "../terminal.ts";
import { deploy } from "./up.ts";

export async function run(stack: string | undefined): Promise<undefined> {
  const target = Target.resolve(stack);
  const prepared = await prepareDeploy(target, { check: (plan) => assertSharedState(target, needsSeed(plan)) });
  const { plan, engine, workspace } = prepared;
  const changes = await runOperation(workspace, "preview");
  note(formatChanges(changes, process.stderr));

  const needed = lifelines(plan, await engine.containersOf(plan.project), process.env);
  const hint = `Nothing was changed. Run \`homeport up ${target.stack}\` from a machine outside this pipeline.`;
  const cuts = changes
    .filter(({ kind, name, action }) => kind === "service" && action !== "create" && needed.has(name))
    .map(({ name }) => ({ message: `this would restart or remove ${name}, which ${needed.get(name)}`, hint }));
  const problems = [...cuts, ...localPathProblems(plan, "in a pipeline is a part of the job's own folder")];
  if (problems.length > 0) throw new HomeportError(problems);
  await deploy(prepared);
}
