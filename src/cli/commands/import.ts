import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { displayPath, HomeportError } from "../../core/problem.ts";
import { writeText } from "../../core/text-file.ts";
import { type ImportOptions, importProject } from "../import/project.ts";
import { note, print, UsageError } from "../terminal.ts";

interface Options extends ImportOptions {
  readonly out: string;
  readonly force?: boolean;
}

export async function run(given: readonly string[], { out, force, ...options }: Options): Promise<undefined> {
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
  writeText(resolve(out), importProject(given, options).sourceAt(resolve(out)));
  note(`Next: \`homeport preview ${out}\`. If the project is running, \`homeport up\` adopts it as it is.`);
  print(displayPath(resolve(out)));
}
