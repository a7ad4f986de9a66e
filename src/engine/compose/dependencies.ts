// Pulumi starts a service once its dependencies have passed the gate. For two kinds of dependency that is too strict, so Pulumi
// hands the service over along with those, and the waiting is done here.

import { pollUntil } from "../../core/poll.ts";
import { optionalDependencies } from "../../stack/plan/relations.ts";
import type { Engine } from "../docker/engine.ts";
import type { ServiceUnit } from "../units.ts";
import type { CurrentRun } from "./current-run.ts";

/** The deploy of a dependency that is outside the chosen profiles never begins. */
const BEGINS_WITHIN = 5000;
const INTERVAL = 200;

/** Waits until each optional dependency has passed or failed, and until each that need only have started has. */
export async function awaitLooseDependencies(engine: Engine, unit: ServiceUnit, run: CurrentRun): Promise<void> {
  const { project, afterStartOf = [] } = unit;
  const awaitOne = async (name: string): Promise<void> => {
    const deploy = () => run.deployOf({ project, name });
    const hasBegun = async () => (await engine.containersOf(project, name)).length > 0 || deploy() !== undefined;
    await pollUntil(hasBegun, { interval: INTERVAL, timeout: BEGINS_WITHIN });
    const isFarEnough = () => !deploy()?.isUnderWay || (afterStartOf.includes(name) && Boolean(deploy()?.isAtGate));
    // That deploy has limits of its own.
    await pollUntil(isFarEnough, { interval: INTERVAL, timeout: Number.POSITIVE_INFINITY });
  };
  await Promise.all([...optionalDependencies(unit), ...afterStartOf].map(awaitOne));
}
