import { unique } from "../../core/data.ts";
import { count } from "../../core/names.ts";
import { imageIds } from "../../engine/images.ts";
import type { Deployed } from "../../engine/orchestrator.ts";
import { prepareDeploy } from "../deployable.ts";
import { assertSameEngine } from "../pulumi/state.ts";
import { Target } from "../target.ts";
import { confirm, note, print, requireTerminal } from "../terminal.ts";

/** What runs, which a failed change returns to, and what ran before it. */
const SPARED = 2;

export async function run(stack: string | undefined, { yes }: { yes?: boolean }): Promise<undefined> {
  const target = Target.resolve(stack);
  if (!yes) requireTerminal("prune");
  target.refuseSwarm("prune", "Run `docker image prune --all` on each node.");
  const prepared = await prepareDeploy(target);
  const { plan, engine, workspace } = prepared;
  await assertSameEngine(prepared);
  const histories = (await workspace.state()).map(({ memo }) => (memo as Partial<Deployed> | undefined)?.images ?? []);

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
      engine.assertReachable(result.error);
      note(`Kept ${image.slice(0, 19)}: something else uses it.`);
    }
  }
  print(`Removed ${count(removed, "image")}.`);
}
