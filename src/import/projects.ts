import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { groupBy } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import { variablesIn } from "../documents/compose/environment.ts";
import { STANDARD_NAMES } from "../documents/compose/load/index.ts";
import type { ImportedProject } from "./project.ts";

/**
 * Sorts paths into Compose projects, each with its paths. A folder begins a project, and so does a file that is in another folder
 * than the project before it and has one of Compose's own names. Any other file is laid over that project.
 */
export function splitProjects(given: readonly string[]): string[][] {
  const projects: string[][] = [];
  for (const path of given.flatMap(projectsIn)) {
    const current = projects.at(-1);
    const isElsewhere = current && folderOf(path) !== folderOf(current[0] ?? "");
    if (current && !isFolder(path) && !(isElsewhere && STANDARD_NAMES.includes(basename(path)))) current.push(path);
    else projects.push([path]);
  }
  return projects;
}

/** Every stack needs a name of its own. */
export function assertDistinct(projects: readonly ImportedProject[]): void {
  const twins = [...groupBy(projects, ({ name }) => name).values()].find((same) => same.length > 1);
  if (!twins) return;
  throw new HomeportError({
    message: `${twins.length} projects are named "${twins[0]?.name}"`,
    hint: "Nothing was written. Import each by itself, with the --project-name that you give Compose.",
  });
}

function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

function folderOf(path: string): string {
  return resolve(isFolder(path) ? path : dirname(path));
}

function hasComposeFile(folder: string): boolean {
  return STANDARD_NAMES.some((name) => existsSync(join(folder, name)));
}

/** A folder that is no project itself stands for the projects in it. */
function projectsIn(path: string): string[] {
  const isProject = !isFolder(path) || hasComposeFile(path) || variablesIn(resolve(path), undefined)("COMPOSE_FILE");
  const names = isProject ? [] : readdirSync(path).filter((name) => !name.startsWith("."));
  const inner = names
    .sort()
    .map((name) => join(path, name))
    .filter(hasComposeFile);
  return inner.length > 0 ? inner : [path];
}
