import { canonical, mapLeaves, mapValues } from "../../core/data.ts";
import { pollUntil } from "../../core/poll.ts";
import { HomeportError } from "../../core/problem.ts";
import { engineName, isExternal, type Plan } from "../../stack/plan/plan.ts";
import { expand } from "../../stack/plan/variables.ts";
import type { Engine, Volume } from "../docker/engine.ts";
import { COMPOSE, OWNER, withOwnLabels } from "../docker/labels.ts";
import type { VolumeUnit } from "../units.ts";
import { isHolder } from "./lasting.ts";
import { removeScratchContainers } from "./scratch.ts";

export function volumeName({ project, key, spec }: Pick<VolumeUnit, "project" | "key" | "spec">): string {
  return engineName(project, key, spec);
}

/** Who made a volume. `stack` tells Pulumi stacks apart. */
export function ownerLabels({ project, key, owner }: VolumeUnit, stack: string): Record<string, string> {
  return {
    [COMPOSE.project]: project,
    [COMPOSE.volume]: key,
    [OWNER.stack]: stack,
    [OWNER.kind]: owner.kind,
    [OWNER.name]: owner.name,
  };
}

/** Creates a volume on this engine, or adopts the one of that name with its data. */
export async function ensureVolume(engine: Engine, unit: VolumeUnit, stack: string): Promise<void> {
  const volume = volumeName(unit);
  if ((await engine.volumes()).some(({ Name }) => Name === volume)) return;
  const { driver, driver_opts, labels } = filledIn(unit);
  await engine.docker.createVolume(volume, {
    driver,
    options: driver_opts,
    labels: withOwnLabels(labels, ownerLabels(unit, stack)),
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

/** All or none: half a stack's data is of no use to anyone. `patience` is for containers that are on their way out. */
export async function deleteVolumes(engine: Engine, volumes: readonly string[], { patience = 0 } = {}): Promise<void> {
  if (volumes.length === 0) return;
  let users: string[] = [];
  const areUnused = async (): Promise<boolean> => {
    const names = (await engine.docker.listContainers({ volumes })).map(({ name }) => name);
    users = names.filter((name) => !isHolder(name));
    if (users.length === 0) await removeScratchContainers(engine, names);
    return users.length === 0;
  };
  if (!(await pollUntil(areUnused, { interval: 200, timeout: patience }))) {
    throw new HomeportError({
      message: `no volume was deleted, because containers that Pulumi does not manage still use them: ${users.join(", ")}`,
      hint: "Remove those containers, and run this again.",
    });
  }
  await engine.docker.removeVolumes(volumes, { holdData: true });
}
