import type { Graph } from "../core/graph.ts";
import { writtenVolumes } from "../documents/compose/mounts.ts";
import { namesIn } from "../documents/compose/references.ts";
import type { Plan, PlannedService } from "./plan.ts";

/** What each service and job waits for. */
export function serviceGraph({ services }: Plan): Graph {
  return new Map(Object.entries(services).map(([name, { spec }]) => [name, namesIn("services", spec)]));
}

/** The service that keeps its data on a volume, with its name. */
export function writerOf({ services }: Plan, volume: string): [string, PlannedService] | undefined {
  return Object.entries(services).find(
    ([, { kind, spec }]) => kind === "service" && writtenVolumes(spec).includes(volume),
  );
}
