import type { Volume } from "../command/parsers/docker.ts";
import { canonical, mapLeaves, mapValues } from "../core/data.ts";
import { engineName, isExternal, type Plan } from "../stack/plan.ts";
import { expand, valuesToMask } from "../stack/variables.ts";
import type { Engine } from "./engine.ts";
import { COMPOSE, labelPairs, OWNER } from "./labels.ts";
import type { VolumeUnit } from "./units.ts";

export function volumeName({ project, key, spec }: Pick<VolumeUnit, "project" | "key" | "spec">): string {
  return engineName(project, key, spec);
}

/** Creates a volume, or adopts the one of that name with its data. `stack` tells Pulumi stacks apart. */
export async function ensureVolume(engine: Engine, unit: VolumeUnit, stack: string): Promise<void> {
  const volume = volumeName(unit);
  if ((await engine.volumes()).some(({ Name }) => Name === volume)) return;
  const { driver, driver_opts, labels } = filledIn(unit);
  const label = labelPairs(labels, {
    [COMPOSE.project]: unit.project,
    [COMPOSE.volume]: unit.key,
    [OWNER.stack]: stack,
    [OWNER.kind]: unit.owner.kind,
    [OWNER.name]: unit.owner.name,
  });
  await engine.run(engine.docker.volume.create({ volume, driver, opt: driver_opts, label }), {
    secrets: valuesToMask(unit.values),
  });
}

function filledIn({ spec, values }: VolumeUnit): VolumeUnit["spec"] {
  return mapLeaves(spec, (leaf) => (typeof leaf === "string" ? expand(leaf, values) : leaf)) as VolumeUnit["spec"];
}

/** Whether a volume has the driver and options that the stack asks for. Neither can change while it holds data. */
export function hasSettings({ Driver, Options }: Volume, unit: VolumeUnit): boolean {
  const { driver = "local", driver_opts = {} } = filledIn(unit);
  const sameOptions =
    JSON.stringify(canonical(Options ?? {})) === JSON.stringify(canonical(mapValues(driver_opts, String)));
  return Driver.replace(/:latest$/, "") === driver.replace(/:latest$/, "") && sameOptions;
}

/** The volumes that a stack made, now or earlier, and those of its project that it has adopted. Never an external one. */
export function ownVolumes(volumes: readonly Volume[], plan: Plan, stack: string): Volume[] {
  const planned = new Map(
    Object.entries(plan.volumes).map(([key, { spec }]) => [engineName(plan.project, key, spec), spec]),
  );
  return volumes.filter(({ Name, Labels }) => {
    const spec = planned.get(Name);
    if (Labels?.[COMPOSE.project] !== plan.project || (spec && isExternal(spec))) return false;
    return spec !== undefined || Labels[OWNER.stack] === stack;
  });
}
