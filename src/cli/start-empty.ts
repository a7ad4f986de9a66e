import { HomeportError } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import { engineName } from "../stack/plan.ts";
import type { Deployable } from "./deployable.ts";
import { runOperation } from "./pulumi/operation.ts";
import type { Workspace } from "./pulumi/workspace.ts";
import { confirm } from "./terminal.ts";

/**
 * Has Pulumi forget volumes that have vanished, and take down all that was built on them. The next deploy then makes them
 * anew, and runs the jobs that fill them.
 */
export async function forgetVolumes(
  { plan, engine, workspace }: Deployable,
  keys: readonly string[],
  yes = false,
): Promise<void> {
  const existing = new Set((await engine.volumes()).map(({ Name }) => Name));
  const problems = keys.flatMap((key) => {
    const volume = Object.hasOwn(plan.volumes, key) ? plan.volumes[key] : undefined;
    if (!volume) return { message: `there is no volume named "${key}"`, hint: suggest(key, Object.keys(plan.volumes)) };
    const name = engineName(plan.project, key, volume.spec);
    return existing.has(name)
      ? { message: `the volume ${name} has not vanished`, hint: "--start-empty never deletes data." }
      : [];
  });
  if (problems.length > 0) throw new HomeportError(problems);
  if (!yes) await confirm(`Start ${keys.join(" and ")} with no data, and restart all that depends on it?`);
  await takeDownWith(workspace, keys);
}

/** Takes volumes out of Pulumi's state, and removes the containers of all that depends on them. No data is deleted. */
export async function takeDownWith(workspace: Workspace, volumes: readonly string[]): Promise<void> {
  const flags = ["--target-dependents", ...volumes.map((key) => `--target=**homeport:Volume::${key}`)];
  await runOperation(workspace, "destroy", undefined, { flags });
}
