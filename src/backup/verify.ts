import { HomeportError, type Problem } from "../core/problem.ts";
import type { Engine } from "../engine/engine.ts";
import { SCRATCH_PREFIX } from "../engine/scratch.ts";
import { usersOf } from "../engine/volume-access.ts";
import type { Plan } from "../stack/plan.ts";
import { verifyArchive } from "./archive.ts";
import type { Piece } from "./fill.ts";
import { holdingOf, isKeptOutside } from "./holdings.ts";
import type { Entry, Manifest } from "./manifest.ts";

/** Reads every archive, and checks that the stack and the engine can take it. It changes nothing. */
export async function verifyBackup(
  engine: Engine,
  plan: Plan,
  folder: string,
  { volumes }: Manifest,
): Promise<Piece[]> {
  const problems = Object.entries(volumes).flatMap(([key, entry]) => misfit(plan, key, entry) ?? []);
  if (problems.length > 0) throw new HomeportError(problems);
  const pieces: Piece[] = [];
  const own = new Set((await engine.containersOf(plan.project)).map(({ Id }) => Id));
  for (const [key, entry] of Object.entries(volumes)) {
    const volume = holdingOf(plan, key);
    const stranger = (await usersOf(engine, volume.name)).find(
      (one) => !own.has(one.Id) && !one.Name.startsWith(`/${SCRATCH_PREFIX}`),
    );
    if (stranger) {
      throw new HomeportError({
        message: `the container ${stranger.Name.slice(1)} uses ${volume.name}, and is not part of this stack`,
        hint: "Remove it first.",
      });
    }
    pieces.push({ folder, entry, volume, size: await verifyArchive(folder, entry) });
  }
  return pieces;
}

function misfit(plan: Plan, key: string, { kind, version }: Entry): Problem | undefined {
  const hint = "Restore with the stack as it was when the backup was made, and change it afterwards.";
  if (!Object.hasOwn(plan.volumes, key)) {
    return { message: `the backup has the volume ${key}, and the stack does not`, hint };
  }
  const volume = holdingOf(plan, key);
  const { backup, upgrades } = volume;
  if (isKeptOutside(volume)) return { message: `the volume ${key} is now kept outside the stack`, hint };
  if (kind === "dump" && !backup) return { message: `nothing in the stack can load the dump of ${key}`, hint };
  return version === undefined || version === upgrades?.version
    ? undefined
    : { message: `the dump of ${key} needs version ${version}`, hint };
}
