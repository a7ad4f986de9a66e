import type { Container } from "../command/parsers/docker.ts";
import { unique } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import type { Engine } from "../engine/engine.ts";
import { imageIds } from "../engine/images.ts";
import { engineName, type Plan, type PlannedVolume } from "../stack/plan.ts";
import { writerOf } from "../stack/relations.ts";

/** A volume of the stack, and who keeps data on it. */
export interface Holding extends PlannedVolume {
  readonly key: string;
  /** On the engine. */
  readonly name: string;
  readonly service?: string;
}

export function holdingOf(plan: Plan, key: string): Holding {
  const volume = plan.volumes[key] as PlannedVolume;
  const [service] = writerOf(plan, key) ?? [];
  return { ...volume, key, name: engineName(plan.project, key, volume.spec), service };
}

/** The containers that have a volume, whoever's they are. */
export async function usersOf(engine: Engine, volume: string): Promise<Container[]> {
  const all = await engine.containers((await engine.listContainers()).map(({ id }) => id));
  return all.filter(({ Mounts }) => Mounts.some(({ Name }) => Name === volume));
}

export async function runningContainerOf(engine: Engine, plan: Plan, service = ""): Promise<Container | undefined> {
  return (await engine.containersOf(plan.project, service)).find(({ State }) => State.Status === "running");
}

/** Any image that the engine has, for a container that only gives access to a volume. */
export async function someImage(engine: Engine, plan: Plan): Promise<string> {
  const [container] = await engine.containersOf(plan.project);
  const named = unique(Object.values(plan.services).flatMap(({ spec }) => spec.image ?? []));
  const image = container?.Image ?? [...(await imageIds(engine, named)).values()][0];
  if (image) return image;
  throw new HomeportError({ message: "the engine has none of the stack's images", hint: "Run `homeport up` first." });
}
