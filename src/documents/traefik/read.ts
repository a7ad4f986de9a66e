import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { type TraefikDynamic, traefikDynamicModel } from "../../../generated/documents/traefik-dynamic.ts";
import { type TraefikStatic, traefikStaticModel } from "../../../generated/documents/traefik-static.ts";
import { canonical, isRecord, mapLeaves, unlessEmpty } from "../../core/data.ts";
import type { Model } from "../../core/model.ts";
import { assertOptions } from "../../core/options.ts";
import { HomeportError, type Problem } from "../../core/problem.ts";
import type { Result } from "../../core/result.ts";
import { nearest } from "../../core/suggest.ts";
import type { Text } from "../../core/text.ts";
import { attempt, placed, type SourceFile } from "../source-file.ts";
import { TARGET_SCHEMA, type Target } from "../validate.ts";
import { settingViolations } from "./check.ts";
import { decode, withoutEmptySections } from "./decode.ts";
import { GoTemplate } from "./go-template.ts";
import { parseTraefikFile } from "./parse-file.ts";
import { brokenDynamicReferences } from "./references.ts";

const EXTENSIONS = /\.(ya?ml|toml)$/i;
/** Without a version, a file may be for the newest Traefik, or for the last of the series before. */
const LIKELY_VERSIONS = [undefined, "2.11.x"];

export interface TraefikFiles {
  /** Absent if the files have no such settings. */
  readonly static?: TraefikStatic<Text>;
  readonly dynamic?: TraefikDynamic<Text>;
  /** What Traefik passes over in them. */
  readonly warnings: readonly Problem[];
}

/** One file, which may have both kinds of settings. */
export interface TraefikFile extends TraefikFiles {
  readonly source: SourceFile;
}

/** Reads a YAML or TOML file, or all in a folder, as Traefik does. In a folder, the names that they use are checked too. */
export function readTraefik(path: string, target: Target = {}): Result<TraefikFiles, HomeportError> {
  return attempt(() => {
    assertOptions("readTraefik()", target, TARGET_SCHEMA);
    return mergeTraefikFiles(loadTraefikFiles(path, target));
  });
}

export function loadTraefikFiles(path: string, target: Target = {}): TraefikFile[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [loadFile(path, target)];
  const names = readdirSync(path, { recursive: true, encoding: "utf8" }).filter((name) => EXTENSIONS.test(name));
  if (names.length === 0)
    throw new HomeportError({ message: "this folder has no YAML or TOML file", place: { file: path } });
  const files = names.sort().map((name) => loadFile(join(path, name), target));
  const otherFiles = files.flatMap(({ dynamic }) => dynamic ?? []);
  const problems = files.flatMap(({ dynamic = {}, source }) =>
    placed(source, brokenDynamicReferences(dynamic, { otherFiles })),
  );
  if (problems.length > 0) throw new HomeportError(problems);
  return files;
}

/** Of two routers or the like with one name, Traefik keeps the first. Certificates add up. */
export function mergeTraefikFiles(files: readonly TraefikFile[]): TraefikFiles {
  const merge = (first: unknown, second: unknown, depth: number): unknown => {
    if (Array.isArray(first) && Array.isArray(second)) return [...first, ...second];
    if (!isRecord(first) || !isRecord(second) || depth === 0) return first ?? second;
    const keys = Object.keys({ ...first, ...second });
    return Object.fromEntries(keys.map((key) => [key, merge(first[key], second[key], depth - 1)]));
  };
  return {
    static: files.find((file) => file.static)?.static,
    dynamic: files.reduce<unknown>((all, { dynamic }) => merge(all, dynamic, 3), undefined) as TraefikFiles["dynamic"],
    warnings: files.flatMap(({ warnings }) => warnings),
  };
}

function loadFile(file: string, target: Target): TraefikFile {
  const { content, source, restored } = parseTraefikFile(file);
  const sectionsOf = ({ schema }: Model): string[] => Object.keys(schema.properties ?? {});
  const partFor = (model: Model): Record<string, unknown> =>
    Object.fromEntries(
      Object.entries(content).filter(([key]) =>
        sectionsOf(model).some((name) => name.toLowerCase() === key.toLowerCase()),
      ),
    );
  // Only a dynamic configuration is a template.
  const withActions = (part: object, wrap: (text: string) => unknown): unknown =>
    mapLeaves(part, (leaf) => (typeof leaf === "string" && restored(leaf) !== leaf ? wrap(restored(leaf)) : leaf));
  const settings = decode(withActions(partFor(traefikStaticModel), String), traefikStaticModel.schema);
  const routes = withoutEmptySections(
    decode(
      withActions(partFor(traefikDynamicModel), (text) => new GoTemplate(text)),
      traefikDynamicModel.schema,
    ),
  );

  const problemsFor = (version: string | undefined): Problem[] =>
    placed(source, [
      ...settingViolations(traefikStaticModel, settings, { version }),
      ...settingViolations(traefikDynamicModel, routes, { version }),
    ]);
  const [fewest = []] = (target.version === undefined ? LIKELY_VERSIONS : [target.version])
    .map(problemsFor)
    .sort((a, b) => a.length - b.length);
  const known = [traefikStaticModel, traefikDynamicModel].flatMap(sectionsOf);
  const strays = Object.keys(content).filter(
    (key) => !known.some((name) => name.toLowerCase() === key.toLowerCase()) && !/^(x-|\.)/.test(key),
  );
  const stray = (key: string): Problem => {
    const meant = nearest(key, known);
    return {
      message: `${key} is not a known setting, and Traefik passes over it`,
      hint: meant && `Did you mean "${meant}"?`,
      place: source.placeOf([key]),
    };
  };
  const [misspelt, warnings] = [true, false].map((isClose) =>
    strays.map(stray).filter(({ hint }) => Boolean(hint) === isClose),
  ) as [Problem[], Problem[]];
  if (misspelt.length + fewest.length > 0) throw new HomeportError([...misspelt, ...fewest]);
  const whole = <T extends object>(part: unknown): T | undefined =>
    unlessEmpty(canonical(part as T, { sorted: false }));
  return { static: whole(settings), dynamic: whole(routes), warnings, source };
}
