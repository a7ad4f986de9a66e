import { formatProblem, HomeportError, UsageError } from "../core/problem.ts";
import type { ImportedProject, ImportOptions } from "../import/project.ts";
import { importProject } from "../import/project.ts";
import { assertDistinct, splitProjects } from "../import/projects.ts";
import { ask, note, requireTerminal, table, warn } from "./terminal.ts";

/** Reads each project that some paths stand for, and says what it found. */
export function readProjects(paths: readonly string[], options: ImportOptions = {}): ImportedProject[] {
  // Whoever names the project means one.
  const groups = options.projectName ? [paths] : splitProjects(paths);
  if (groups.length > 1 && options.envFile) {
    throw new UsageError({ message: `--env-file is for one project, and these are ${groups.length}` });
  }
  return announced(groups.map((group) => importProject(group, options)));
}

/** Offers the projects that run on the engine, and reads those that are wanted. */
export async function chooseRunningProjects({ yes }: { readonly yes?: boolean }): Promise<ImportedProject[]> {
  const running = await (await import("../operations/running-projects.ts")).runningProjects();
  for (const { name, files } of running.filter(({ hasFiles }) => !hasFiles)) {
    warn(`${name} runs, but this machine does not have its files: ${files.join(", ") || "Compose did not note them"}`);
  }
  const offered = running.filter(({ hasFiles }) => hasFiles);
  if (offered.length === 0) {
    throw new HomeportError({
      message: "the engine runs no Compose project that is left to import",
      hint: "Give a project's folder.",
    });
  }
  note(table(offered.map(({ name, files }) => [name, files.join(", ")])));
  if (!yes) requireTerminal("import these");
  const chosen: ImportedProject[] = [];
  for (const { name, files, envFiles } of offered) {
    const isWanted = yes || /^(y(es)?)?$/i.test((await ask(`Import ${name}? [Y/n] `)).trim());
    if (isWanted) chosen.push(importProject(files, { projectName: name, envFile: envFiles }));
  }
  return announced(chosen);
}

function announced(projects: ImportedProject[]): ImportedProject[] {
  assertDistinct(projects);
  for (const { summary, warnings } of projects) {
    note(summary);
    for (const warning of warnings) warn(formatProblem(warning));
  }
  return projects;
}
