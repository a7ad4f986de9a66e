import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { displayPath, formatProblem, HomeportError, UsageError } from "../../core/problem.ts";
import { writeText } from "../../core/text-file.ts";
import { type DocumentKind, documentKind, importDocument } from "../../import/documents.ts";
import type { ImportOptions } from "../../import/project.ts";
import { Project } from "../../project/project.ts";
import { chooseRunningProjects, readProjects } from "../read-projects.ts";
import { note, print, warn } from "../terminal.ts";

interface Options extends ImportOptions {
  readonly out?: string;
  readonly force?: boolean;
  readonly yes?: boolean;
}

/** What `--out` names. */
interface Destination {
  readonly file?: string;
  readonly folder?: string;
}

export async function run(paths: readonly string[], { out, force, yes, ...options }: Options): Promise<undefined> {
  const destination = destinationOf(out);
  const kind = paths[0] === undefined ? undefined : documentKind(paths[0]);
  if (kind) return writeDocument(kind, paths, destination, force);
  const projects = paths.length > 0 ? readProjects(paths, options) : await chooseRunningProjects({ yes });
  if (destination.file && projects.length > 1) {
    throw new UsageError({
      message: `these are ${projects.length} projects, and each needs a stack of its own`,
      hint: "Leave --out out, or give it a folder. If they are one project, name that with --project-name.",
    });
  }
  const folder = destination.folder ?? join(Project.around(process.cwd())?.folder ?? ".", "stacks");
  const stacks = projects.map((project) => ({
    project,
    file: resolve(destination.file ?? join(folder, `${project.name}.ts`)),
  }));
  if (!force) assertNew(stacks.map(({ file }) => file));
  for (const { project, file } of stacks) writeText(file, project.sourceAt(file));
  announce(stacks.map(({ file }) => displayPath(file)));
}

function destinationOf(out: string | undefined): Destination {
  if (out === undefined) return {};
  if (/\.m?ts$/.test(out)) return { file: out };
  if (out.endsWith("/") || statSync(out, { throwIfNoEntry: false })?.isDirectory()) return { folder: out };
  const example = `stacks/${out.replace(/\W.*/, "") || "home"}.ts`;
  throw new UsageError({
    message: `--out takes a .ts file, such as ${example}`,
    hint: 'For a new folder, end it with "/".',
  });
}

function announce(files: readonly string[]): void {
  if (files.length === 0) return;
  const which = files.length === 1 ? files[0] : "--all";
  note(`Next: \`homeport preview ${which}\`. If the project is running, \`homeport up\` adopts it as it is.`);
  for (const file of files) print(file);
}

function writeDocument(
  kind: DocumentKind,
  paths: readonly string[],
  { file: given, folder = "." }: Destination,
  force = false,
): undefined {
  if (paths.length > 1 && (kind === "pipeline" || paths.some((path) => documentKind(path) !== kind))) {
    throw new UsageError({ message: "import either Compose files, or files of Traefik's, or one pipeline" });
  }
  const { name, code, warnings, next } = importDocument(kind, paths);
  const file = resolve(given ?? join(folder, name));
  if (!force) assertNew([file]);
  writeText(file, code);
  for (const warning of warnings) warn(formatProblem(warning));
  note(`Next: ${next}`);
  print(displayPath(file));
}

function assertNew(files: readonly string[]): void {
  const hint = "Choose another name, or add --force.";
  const taken = files.filter((file) => existsSync(file));
  if (taken.length > 0)
    throw new HomeportError(taken.map((file) => ({ message: "this file exists", place: { file }, hint })));
}
