import type { Container } from "../../command/parsers/docker.ts";
import { followedBy, HomeportError } from "../../core/problem.ts";
import type { Engine } from "../docker/engine.ts";
import { areHealthy } from "../health/probe.ts";
import { undo } from "../health/rollback.ts";
import { RolledBack } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";

interface Change {
  readonly previous: ServiceUnit;
  readonly unit: ServiceUnit;
  readonly deploy: () => Promise<Container[]>;
  /** With the id of the image that it had. */
  readonly putBack: (previous: ServiceUnit, imageId: string) => Promise<unknown>;
}

/** Deploys a change to a healthy service. If that fails, it puts back the previous version. */
export async function withRollback(engine: Engine, { previous, unit, deploy, putBack }: Change): Promise<Container[]> {
  const before = await engine.containersOf(unit.project, unit.name);
  const image = (await areHealthy(engine, before)) ? before[0]?.Image : undefined;
  try {
    return await deploy();
  } catch (failure) {
    if (failure instanceof RolledBack) throw failure;
    if (image === undefined) throw withNothingToGoBackTo(unit, failure);
    throw await undo(engine, unit, failure, {
      hasNewImage: async () =>
        (await engine.containersOf(unit.project, unit.name)).some(({ Image }) => Image !== image),
      putBack: () => putBack(previous, image),
    });
  }
}

function withNothingToGoBackTo({ name }: ServiceUnit, failure: unknown): unknown {
  if (!(failure instanceof HomeportError)) return failure;
  return new HomeportError(
    followedBy(
      failure,
      `${name} was not healthy before this deploy either, so there is nothing to go back to. If a change broke it, take that back in the stack's file and its lock file.`,
    ),
  );
}
