import { resolve } from "node:path";
import { unique } from "../../core/data.ts";
import type { Graph } from "../../core/graph.ts";
import { dependencyOrder, reachable, reversed } from "../../core/graph.ts";
import { writtenVolumes } from "../../documents/compose/mounts.ts";
import { namesIn } from "../../documents/compose/references.ts";
import { unescapeAll } from "../../documents/compose/template.ts";
import type { Plan, PlannedDatabase, PlannedService } from "./plan.ts";
import { engineName } from "./plan.ts";

/** What each service and job waits for. */
export function serviceGraph({ services }: Plan): Graph {
  return new Map(Object.entries(services).map(([name, { spec }]) => [name, namesIn("services", spec)]));
}

type Dependent = Pick<PlannedService, "spec" | "afterStartOf">;

/** The dependencies with `required: false`. A service waits for those, but starts even if they fail. */
export function optionalDependencies({ spec }: Dependent): string[] {
  const needed = namesIn("services", { ...spec, depends_on: undefined });
  return Object.entries(spec.depends_on ?? {}).flatMap(([name, wait]) =>
    String(wait?.required) === "false" && !needed.includes(name) ? name : [],
  );
}

/** The dependencies that must have passed the gate before a service is made. */
export function gatedDependencies(service: Dependent): string[] {
  const others = [...optionalDependencies(service), ...(service.afterStartOf ?? [])];
  return namesIn("services", service.spec).filter((name) => !others.includes(name));
}

/** What must have passed the gate before each service. One that need not wait for a dependency becomes ready along with it. */
export function deployOrder(plan: Plan): Graph {
  const order = new Map<string, string[]>();
  const graph = serviceGraph(plan);
  for (const name of dependencyOrder(graph)) {
    const gated = gatedDependencies(plan.services[name] ?? { spec: {} });
    const awaited = (graph.get(name) ?? []).flatMap((other) =>
      gated.includes(other) ? other : (order.get(other) ?? []),
    );
    order.set(name, unique(awaited));
  }
  return order;
}

/** The service that keeps its data on a volume, with its name. */
export function writerOf({ services }: Plan, volume: string): [string, PlannedService] | undefined {
  return Object.entries(services).find(
    ([, { kind, spec }]) => kind === "service" && writtenVolumes(spec).includes(volume),
  );
}

/** The engine's name for one of the stack's volumes, also one that no deployed service uses. */
export function volumeNameIn({ project, volumes, dormant }: Plan, key: string): string {
  return engineName(project, key, (volumes[key] ?? dormant.volumes[key])?.spec ?? {});
}

/** The folder on the engine's host that a volume is, if it is one. */
export function volumeFolder({ folder, volumes }: Plan, key: string): string | undefined {
  const volume = volumes[key];
  return volume?.isFolder ? resolve(folder, unescapeAll(String(volume.spec.driver_opts?.device))) : undefined;
}

/** The job that makes a database, and all that waits for it. */
export function usersOfDatabase(plan: Plan, { job }: PlannedDatabase): string[] {
  const dependents = reversed(serviceGraph(plan));
  return reachable([job], (name) => dependents.get(name));
}
