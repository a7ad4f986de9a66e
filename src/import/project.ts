import { resolve } from "node:path";
import { count } from "../core/names.ts";
import type { Problem } from "../core/problem.ts";
import { displayPath, HomeportError } from "../core/problem.ts";
import { loadProject, overrideOf } from "../documents/compose/load/index.ts";
import { writeStackFile } from "./stack-file.ts";

export interface ImportOptions {
  readonly projectName?: string;
  readonly envFile?: readonly string[];
}

export interface ImportedProject {
  readonly name: string;
  readonly summary: string;
  readonly warnings: readonly Problem[];
  sourceAt(file: string): string;
}

/** Reads Compose files, and returns the project's name with the way to write its stack file for some place. */
export function importProject(given: readonly string[], { projectName, envFile }: ImportOptions = {}): ImportedProject {
  // What runs under plain `docker compose up` includes the override file, and adoption must match what runs.
  const override = given.length === 1 ? overrideOf(resolve(given[0] ?? "")) : [];
  const project = loadProject([...given, ...override], { projectName, envFiles: envFile });
  const services = Object.keys(project.file.services ?? {});
  if (services.length === 0) {
    throw new HomeportError({ message: "there are no services to import", place: { file: project.files[0], line: 1 } });
  }
  const summary = `Read ${project.files.map(displayPath).join(", ")}: the project "${project.name}", with ${count(services.length, "service")}.`;
  const warnings = project.loader.warnings.map((one) => ({
    ...one,
    hint: "Its profile is off. Mend this before you turn that on.",
  }));
  const isMerged = given.length > 1 && !projectName;
  if (isMerged)
    warnings.push({
      message: `${given.join(" and ")} are merged into one project`,
      hint: "If they are several, import each by itself.",
    });
  return { name: project.name, summary, warnings, sourceAt: (file) => writeStackFile(project, file, envFile) };
}
