import { engineName, isExternal, type Plan, type PlannedVolume } from "../stack/plan.ts";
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

/** Its data is someone else's to keep: it is external, a network share, or a folder of the host's. */
export function isKeptOutside({ spec }: PlannedVolume): boolean {
  return isExternal(spec) || spec.driver_opts !== undefined;
}
