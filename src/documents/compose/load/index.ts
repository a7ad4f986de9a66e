import { existsSync, statSync } from "node:fs";
import { basename, delimiter, dirname, join, resolve } from "node:path";
import type { ComposeFile } from "../../../../generated/documents/compose-file.ts";
import { canonical, mapLeaves } from "../../../core/data.ts";
import { assertOptions, optionsObject, STRING, STRINGS } from "../../../core/options.ts";
import { HomeportError } from "../../../core/problem.ts";
import type { Result } from "../../../core/result.ts";
import { attempt } from "../../source-file.ts";
import { currentValue, type Lookup, variablesIn } from "../environment.ts";
import { parseTemplate } from "../interpolate.ts";
import { rebase } from "../paths.ts";
import { Interpolated, literalVariables } from "../template.ts";
import { Loader } from "./loader.ts";

export const STANDARD_NAMES = ["compose.yaml", "compose.yml", "docker-compose.yml", "docker-compose.yaml"];

export interface LoadOptions {
  /** In place of `.env`. */
  readonly envFiles?: readonly string[];
  readonly projectName?: string;
}

const LOAD_SCHEMA = optionsObject<LoadOptions>({ envFiles: STRINGS, projectName: STRING });

export interface ComposeProject {
  readonly name: string;
  /** What its relative paths start from. */
  readonly folder: string;
  readonly files: readonly string[];
  /** Merged, in Compose's own syntax, with its variables left in. */
  readonly file: ComposeFile;
  readonly lookup: Lookup;
  readonly loader: Loader;
}

/** Reads a project as Compose does. A folder stands for the files that Compose would find in it. */
export function loadProject(given: readonly string[], options: LoadOptions = {}): ComposeProject {
  const [first = "."] = given;
  const isFolder = existsSync(first) && statSync(first).isDirectory();
  const envFiles = options.envFiles?.map((file) => resolve(file));
  const folder = isFolder ? resolve(first) : dirname(resolve(first));
  const outer = variablesIn(folder, envFiles);
  const files = [...(isFolder ? discover(folder, outer) : [first]), ...given.slice(1)].map((file) => resolve(file));

  const loader = new Loader(
    outer("COMPOSE_PROFILES")
      ?.split(",")
      .map((name) => name.trim()),
  );
  const file = loader.load(files, { folder, lookup: outer, trail: [] });
  const wanted =
    options.projectName || outer("COMPOSE_PROJECT_NAME") || currentValue(file.name ?? "", outer) || basename(folder);
  const name = wanted
    .toLowerCase()
    .replace(/[^a-z0-9_-]/g, "")
    .replace(/^[_-]+/, "");
  if (name === "") {
    throw new HomeportError({ message: `"${wanted}" gives no project name`, hint: "Give one with --project-name." });
  }
  return {
    name,
    folder,
    files,
    file,
    loader,
    lookup: (variable) => (variable === "COMPOSE_PROJECT_NAME" ? name : outer(variable)),
  };
}

function discover(folder: string, lookup: Lookup): string[] {
  const listed = lookup("COMPOSE_FILE")
    ?.split(lookup("COMPOSE_PATH_SEPARATOR") || delimiter)
    .filter(Boolean);
  if (listed?.length) return listed.map((file) => resolve(folder, file));
  const main = STANDARD_NAMES.map((name) => join(folder, name)).find(existsSync);
  if (main) return [main, ...overrideOf(main)];
  throw new HomeportError({
    message: "there is no Compose file in this folder",
    place: { file: folder },
    hint: `Looked for ${STANDARD_NAMES.join(", ")}.`,
  });
}

/** The file that plain `docker compose` lays over this one without being asked, if there is one. */
export function overrideOf(main: string): string[] {
  if (!STANDARD_NAMES.includes(basename(main))) return [];
  const candidates = STANDARD_NAMES.map((name) => join(dirname(main), name.replace(".", ".override.")));
  return candidates.filter(existsSync).slice(0, 1);
}

/** Makes each string literal text, or `interpolated` if it has a variable. So is `$${NAME}`, to show that it is meant. */
export function fromTemplates(file: ComposeFile): ComposeFile<Interpolated> {
  return mapLeaves(file, (leaf) => {
    if (typeof leaf !== "string") return leaf;
    const tokens = parseTemplate(leaf);
    const isPlain =
      tokens.every((token) => typeof token === "string") && literalVariables(tokens.join("")).length === 0;
    return isPlain ? tokens.join("") : new Interpolated(leaf);
  }) as ComposeFile<Interpolated>;
}

/** Reads and merges Compose files, with their `extends` and `include`. Paths come out absolute, and variables stay. */
export function readCompose(
  files: readonly string[],
  options: LoadOptions = {},
): Result<ComposeFile<Interpolated>, HomeportError> {
  return attempt(() => {
    assertOptions("readCompose()", options, LOAD_SCHEMA);
    const { name, file, folder, lookup } = loadProject(files, options);
    return fromTemplates(canonical({ ...rebase(file, folder, lookup), name }));
  });
}
