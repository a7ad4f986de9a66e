import type { Container } from "../../command/parsers/docker.ts";
import type { Engine } from "../engine.ts";
import { imageIds } from "../images.ts";
import { undo } from "../undo.ts";
import type { ServiceUnit } from "../units.ts";
import { imageOf } from "./service-file.ts";

interface Change {
  readonly previous: ServiceUnit;
  readonly unit: ServiceUnit;
  readonly deploy: (unit: ServiceUnit, isUndo: boolean) => Promise<Container[]>;
}

export function isWell(containers: readonly Container[]): boolean {
  const isUp = ({ State }: Container): boolean => State.Status === "running" && State.Health?.Status !== "unhealthy";
  return containers.length > 0 && containers.every(isUp);
}

/** Deploys a change to a service that is well. If that fails, it puts back the previous version. */
export async function withRollback(engine: Engine, { previous, unit, deploy }: Change): Promise<Container[]> {
  const before = await engine.containersOf(unit.project, unit.name);
  const image = isWell(before) ? before[0]?.Image : undefined;
  try {
    return await deploy(unit, false);
  } catch (failure) {
    if (image === undefined) throw failure;
    throw await undo(engine, unit, failure, {
      hasNewImage: async () =>
        (await engine.containersOf(unit.project, unit.name)).some(({ Image }) => Image !== image),
      putBack: () => withImageNamed(engine, imageOf(previous), image, () => deploy(previous, true)),
    });
  }
}

/** A pull or a build may have moved the name to the new image. It gets it back, so the update stays in the diff. */
async function withImageNamed<T>(engine: Engine, name: string, id: string, work: () => Promise<T>): Promise<T> {
  const current = (await imageIds(engine, [name])).get(name);
  if (current === id || name.includes("@")) return work();
  const tag = (sourceImage: string) => engine.run(engine.docker.image.tag({ sourceImage, targetImage: name }));
  await tag(id);
  try {
    return await work();
  } finally {
    if (current) await tag(current);
  }
}
