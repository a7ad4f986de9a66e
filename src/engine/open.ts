import type { Report } from "../core/codes.ts";
import { ComposeOrchestrator } from "./compose/orchestrator.ts";
import { openConnection } from "./docker/connection.ts";
import type { Destination } from "./docker/destination.ts";
import { Engine } from "./docker/engine.ts";
import type { Orchestrator } from "./orchestrator.ts";

export async function openOrchestrator(
  folder: string,
  { host, swarm }: Destination,
  onProgress: Report = () => {},
): Promise<Orchestrator> {
  const connection = await openConnection(host);
  if (!swarm) return new ComposeOrchestrator(new Engine(folder, connection), onProgress);
  const { SwarmOrchestrator } = await import("./swarm/orchestrator.ts");
  return new SwarmOrchestrator(folder, connection, onProgress);
}
