import { appendFileSync, existsSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { displayPath, HomeportError, UsageError } from "../../core/problem.ts";
import { readText, writeText } from "../../core/text-file.ts";
import { EMPTY_LOCK, formatLock, lockFileOf } from "../../stack/plan/lock-file.ts";
import { installNote, manifestFor } from "../init/manifest.ts";
import { exampleFiles, IGNORED, projectFiles } from "../init/templates.ts";
import { readProjects } from "../read-projects.ts";
import { note, print } from "../terminal.ts";

const STACK_NAME = /^[a-z0-9][a-z0-9_-]{0,49}$/;

export async function run(given: string | undefined, { from }: { from?: readonly string[] }): Promise<undefined> {
  const folder = process.cwd();
  if (given !== undefined && !STACK_NAME.test(given)) {
    throw new UsageError({
      message: `"${given}" cannot be the name of a stack`,
      hint: 'Use up to 50 lower-case letters, digits, "-" and "_".',
    });
  }
  const imported = from ? readProjects(from) : [];
  const only = imported.length === 1 ? imported[0] : undefined;
  const name = given ?? only?.name ?? nameAfter(folder);
  const stacks = imported.map((project) => {
    const file = `stacks/${only ? name : project.name}.ts`;
    return [file, project.sourceAt(join(folder, file))] as const;
  });
  const { "tsconfig.json": tsconfig = "", ...essentials } = projectFiles(name);
  const sources = from ? Object.fromEntries(stacks) : exampleFiles(name);
  // The first `up` fills them.
  const locks = Object.keys(sources).flatMap((file) =>
    file.startsWith("stacks/") ? [[lockFileOf(file), formatLock(EMPTY_LOCK)]] : [],
  );
  const own: Record<string, string> = { ...essentials, ...sources, ...Object.fromEntries(locks) };
  const taken = Object.keys(own).filter((path) => existsSync(join(folder, path)));
  if (taken.length > 0) {
    const hint = "Nothing was changed. To add a stack to a project, write stacks/NAME.ts, or run `homeport import`.";
    throw new HomeportError({ message: `this folder already has ${taken.join(", ")}`, hint });
  }

  const manifest = manifestFor(folder, name);
  const files = {
    "package.json": manifest.text,
    ...(!existsSync("tsconfig.json") && { "tsconfig.json": tsconfig }),
    ...own,
  };
  const ignored = existsSync(".gitignore") ? readText(".gitignore") : "";
  for (const [path, text] of Object.entries(files)) {
    writeText(join(folder, path), text);
    print(displayPath(path));
  }
  ignore(IGNORED, ignored);

  noteNextSteps(folder, manifest.added, imported.length);
}

function noteNextSteps(folder: string, added: readonly string[], imported: number): void {
  if (added.length > 0) note(`\n${installNote(added)}`);
  if (!isInstalledIn(folder)) {
    note("\nThis folder does not have homeport yet: `npm install` it, by its git URL or its packed file.");
  }
  note(
    `\nNext: \`npx homeport up${imported > 1 ? " --all" : ""}\`. ${imported > 0 ? "If the project is running, that adopts it as it is." : "It serves https://hello.localhost:8443."}`,
  );
}

/** Adds to .gitignore what it lacks. */
function ignore(lines: readonly string[], present: string): void {
  const unlisted = lines.filter((line) => !present.split("\n").includes(line));
  appendFileSync(".gitignore", `${/[^\n]$/.test(present) ? "\n" : ""}${unlisted.map((line) => `${line}\n`).join("")}`);
}

function nameAfter(folder: string): string {
  const name = basename(folder)
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .replace(/^-|-$/g, "");
  return STACK_NAME.test(name) ? name : "home";
}

function isInstalledIn(folder: string): boolean {
  try {
    return Boolean(createRequire(join(folder, "/")).resolve("homeport/program"));
  } catch {
    return false;
  }
}
