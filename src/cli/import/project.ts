import { resolve } from "node:path";
import { count } from "../../core/names.ts";
import { displayPath, HomeportError } from "../../core/problem.ts";
import { loadProject, overrideOf } from "../../documents/compose/load/index.ts";
import { note } from "../terminal.ts";
import { writeStackFile } from "./stack-file.ts";

export interface ImportOptions {
  readonly projectName?: string;
  readonly envFile?: readonly string[];
}

/** Reads Compose files, and returns the project's name with the way to write its stack file for some place. */
export function importProject(
  given: readonly string[],
  { projectName, envFile }: ImportOptions = {},
): { name: string; sourceAt(file: string): string } {
  // What runs under plain `docker compose up` includes the override file, and adoption must match what runs.
  const override = given.length === 1 ? overrideOf(resolve(given[0] ?? "")) : [];
  const project = loadProject([...given, ...override], { projectName, envFiles: envFile });
  const services = Object.keys(project.file.services ?? {});
  if (services.length === 0) {
    throw new HomeportError({ message: "there are no services to import", place: { file: project.files[0], line: 1 } });
  }
  note(
    `Read ${project.files.map(displayPath).join(", ")}: the project "${project.name}", with ${count(services.length, "service")}.`,
  );
  return { name: project.name, sourceAt: (file) => writeStackFile(project, file, envFile) };
}
