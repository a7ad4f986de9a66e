import type { Orchestrator } from "../../engine/orchestrator.ts";
import { temporaryReplicaName } from "../../stack/plan/rollout.ts";

/** The services that the engine has of a project, other than the `known` ones. Compose calls them orphans. */
export async function strayServices(
  orchestrator: Orchestrator,
  project: string,
  known: readonly string[],
): Promise<string[]> {
  const names = (await orchestrator.snapshot(project)).map(({ name }) => name);
  return names.filter((name) => !known.some((one) => name === one || name === temporaryReplicaName(one))).sort();
}

export function describeStrays(strays: readonly string[]): string {
  return `These are in the Compose project but not in the stack: ${strays.join(", ")}. Add them to it, or remove them with docker.`;
}
