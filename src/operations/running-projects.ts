import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { compareText, unique, unlessEmpty } from "../core/data.ts";
import { COMPOSE, labelOf } from "../engine/docker/labels.ts";
import { ofKind } from "../engine/locking/records.ts";
import { openOrchestrator } from "../engine/open.ts";
import { destinationAround } from "../project/project.ts";

export interface RunningProject {
  readonly name: string;
  /** As Compose was given them. */
  readonly files: readonly string[];
  readonly envFiles?: readonly string[];
  /** Whether this machine has them. */
  readonly hasFiles: boolean;
}

/** The Compose projects that run on the engine, and that no stack has taken yet. */
export async function runningProjects(): Promise<RunningProject[]> {
  const { host } = destinationAround(process.cwd());
  const { engine, records } = await openOrchestrator(process.cwd(), { host });
  const listed = await engine.listContainers();
  const names = unique(listed.flatMap(({ project, state }) => (state === "running" && project) || [])).sort();
  const describe = async (name: string): Promise<RunningProject[]> => {
    const [newest] = (await engine.containersOf(name)).sort((a, b) => compareText(b.Created, a.Created));
    const paths = (label: string): string[] => ((newest && labelOf(newest, label)) || "").split(",").filter(Boolean);
    const files = paths(COMPOSE.files);
    if (ofKind(await records.list(name), "owner").length > 0) return [];
    const envFiles = paths(COMPOSE.envFiles).filter((file) => !isDefaultEnvFile(file, files));
    return [{ name, files, envFiles: unlessEmpty(envFiles), hasFiles: files.length > 0 && files.every(existsSync) }];
  };
  return (await Promise.all(names.map(describe))).flat();
}

function isDefaultEnvFile(file: string, [first = ""]: readonly string[]): boolean {
  return file === join(dirname(first), ".env");
}
