import { digest } from "../../core/data.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import { removeScratchContainers } from "../../engine/volumes/scratch.ts";

/** The Compose project of a drill's copy, and of a proof's scratch server. All in it is deleted, so it must be no name that a user would choose. */
export function drillProject(project: string): string {
  return `${project}-drill-${digest(project).slice(0, 8)}`;
}

/** It does no harm if there is no copy, or only half of one. */
export async function removeDrill(orchestrator: Orchestrator, original: string): Promise<void> {
  await orchestrator.storage.removeScratch(original);
  await removeCopy(orchestrator, original);
}

/** It spares the containers of a backup that is under way. It also comes before each new copy, in case the note of the last one is lost. */
export async function removeCopy(orchestrator: Orchestrator, original: string): Promise<void> {
  const { engine, storage } = orchestrator;
  const project = drillProject(original);
  const services = await orchestrator.snapshot(project);
  // Their data is of no worth, so they are not given time to stop.
  await removeScratchContainers(
    engine,
    (await engine.containersOf(project)).map(({ Id }) => Id),
  );
  await Promise.all(services.map(({ name }) => orchestrator.remove({ project, name, kind: "job" })));
  await storage.forget(project);
  await orchestrator.removeNetwork({ project, key: "default", spec: {} });
  const volumes = (await engine.volumes()).map(({ Name }) => Name).filter((name) => name.startsWith(`${project}_`));
  await engine.docker.removeVolumes(volumes, { holdData: true });
}
