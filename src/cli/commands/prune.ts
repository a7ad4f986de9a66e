import { unique } from "../../core/data.ts";
import { count } from "../../core/names.ts";
import { assertReachable } from "../../engine/engine.ts";
import { imageIds } from "../../engine/images.ts";
import type { Deployed } from "../../pulumi/kinds/service.ts";
import { runPulumi } from "../../pulumi/stack-config.ts";
import { prepareDeploy } from "../deployable.ts";
import { Target } from "../target.ts";
import { confirm, note, print, requireTerminal } from "../terminal.ts";

/** What runs, which a failed change returns to, and what ran before it. */
const SPARED = 2;

export async function run(stack: string | undefined, { yes }: { yes?: boolean }): Promise<undefined> {
  const target = Target.resolve(stack);
  if (!yes) requireTerminal("prune");
  const { plan, engine, workspace } = await prepareDeploy(target);
  const { stdout } = await runPulumi(["stack", "export", `--stack=${target.stack}`], workspace.surroundings);
  const resources: { outputs?: { memo?: Partial<Deployed> } }[] = JSON.parse(stdout).deployment.resources ?? [];
  const histories = resources.map(({ outputs }) => outputs?.memo?.images ?? []);

  const named = await imageIds(engine, unique(Object.values(plan.services).flatMap(({ spec }) => spec.image ?? [])));
  const spared = new Set([...histories.flatMap((images) => images.slice(0, SPARED)), ...named.values()]);
  const old = [
    ...(
      await imageIds(
        engine,
        unique(histories.flat()).filter((id) => !spared.has(id)),
      )
    ).keys(),
  ];
  if (old.length > 0 && !yes) await confirm(`Remove ${count(old.length, "old image")} of ${target.stack}?`);

  let removed = 0;
  for (const image of old) {
    // Without force, the engine keeps an image that any container uses or that has a second name.
    const result = await engine.docker.image.rm({ images: image }).run();
    if (result.ok) removed++;
    else {
      assertReachable(result.error);
      note(`Kept ${image.slice(0, 19)}: something else uses it.`);
    }
  }
  print(`Removed ${count(removed, "image")}.`);
}
