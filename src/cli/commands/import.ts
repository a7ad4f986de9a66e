import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { count } from "../../core/names.ts";
import { displayPath, HomeportError } from "../../core/problem.ts";
import { writeText } from "../../core/text-file.ts";
import { loadProject, overrideOf } from "../../documents/compose/load/index.ts";
import { writeStackFile } from "../import/stack-file.ts";
import { note, print, UsageError } from "../terminal.ts";

interface Options {
  readonly out: string;
  readonly projectName?: string;
  readonly envFile?: readonly string[];
  readonly force?: boolean;
}

export async function run(given: readonly string[], { out, projectName, envFile, force }: Options): Promise<undefined> {
  if (!/\.m?ts$/.test(out)) {
    throw new UsageError({ message: `--out takes a .ts file, such as stacks/${out.replace(/\W.*/, "") || "home"}.ts` });
  }
  if (existsSync(out) && !force) {
    throw new HomeportError({
      message: "this file exists",
      place: { file: out },
      hint: "Choose another name, or add --force.",
    });
  }
  // What runs under plain `docker compose up` includes the override file, and adoption must match what runs.
  const override = given.length === 1 ? overrideOf(resolve(given[0] ?? "")) : [];
  const project = loadProject([...given, ...override], { projectName, envFiles: envFile });
  const services = Object.keys(project.file.services ?? {});
  if (services.length === 0) {
    throw new HomeportError({ message: "there are no services to import", place: { file: project.files[0], line: 1 } });
  }

  writeText(resolve(out), writeStackFile(project, resolve(out), envFile));
  note(
    `Read ${project.files.map(displayPath).join(", ")}: the project "${project.name}", with ${count(services.length, "service")}.`,
  );
  note(`Next: \`homeport preview ${out}\`. If the project is running, \`homeport up\` adopts it as it is.`);
  print(displayPath(resolve(out)));
}
