import { dirname, relative, resolve } from "node:path";
import {
  type ComposeFile,
  composeFileModel,
  type IncludeItem,
  type Service,
} from "../../../../generated/documents/compose-file.ts";
import { canonical, formatPath, isRecord, mapLeaves, mapValues, type Path, valueAt } from "../../../core/data.ts";
import { displayPath, HomeportError, messageOf, type Place, type Problem } from "../../../core/problem.ts";
import { suggest } from "../../../core/suggest.ts";
import { toProblem, type Violation, validate } from "../../validate.ts";
import { checkService, withoutVariables } from "../check.ts";
import { currentValue, type Lookup, variablesIn } from "../environment.ts";
import { parseTemplate } from "../interpolate.ts";
import { mergeFiles, mergeServices } from "../merge.ts";
import { rebase } from "../paths.ts";
import { readSheets, type Sheet, without } from "./sheet.ts";

const SECTIONS = ["services", "networks", "volumes", "configs", "secrets", "models"] as const;
const MOST_FILES = 1000;
const LONGEST_CHAIN = 64;

interface Context {
  /** What relative paths start from. */
  readonly folder: string;
  readonly lookup: Lookup;
  /** The files that included this one. */
  readonly trail: readonly string[];
}

/** Makes one Compose file of several: overrides merged, `extends` and `include` resolved, and variables left in. */
export class Loader {
  /** Every document that was read, the main files' first. */
  readonly sheets: Sheet[] = [];
  /** The env files of included projects that variables may come from. */
  readonly includedEnvironments: { folder: string; files?: readonly string[] }[] = [];
  /** Mistakes in services whose profile is off. Compose does not mind those either. */
  readonly warnings: Problem[] = [];
  readonly #read = new Map<string, Sheet[]>();
  #loads = 0;

  /** `profiles` are those that are on. */
  constructor(private readonly profiles: readonly string[] = []) {}

  load(files: readonly string[], context: Context): ComposeFile {
    let merged: ComposeFile = {};
    for (const file of files) {
      if (++this.#loads > MOST_FILES) {
        throw new HomeportError({ message: `more than ${MOST_FILES} files are included`, place: { file } });
      }
      for (const sheet of this.#sheetsOf(file)) {
        const { include = [], version: _, ...own } = sheet.content;
        const services = mapValues(own.services ?? {}, (_service, name) => this.#extended(sheet, name, context, []));
        const included = include.map((entry, index) =>
          this.#included(entry, sheet.placeOf(["include", index]), { ...context, trail: [...context.trail, file] }),
        );
        const whole = included.reduce(joinIncluded, { ...own, services } as ComposeFile);
        merged = mergeFiles(sheet.cleared.reduce(without, merged), whole);
      }
    }
    return merged;
  }

  #sheetsOf(file: string): Sheet[] {
    const known = this.#read.get(file);
    if (known) return known;
    const sheets = readSheets(file);
    const found = sheets.flatMap((sheet) => problemsIn(sheet, this.profiles));
    const problems = found.filter(({ isHarmless }) => !isHarmless);
    if (problems.length > 0) throw new HomeportError(problems);
    this.warnings.push(...found);
    this.#read.set(file, sheets);
    this.sheets.push(...sheets);
    return sheets;
  }

  /** A service laid over the one that it extends, which may be in another file and extend a third. */
  #extended(sheet: Sheet, name: string, context: Context, trail: readonly string[]): Service {
    const { extends: base, ...own } = sheet.content.services?.[name] ?? {};
    if (base === undefined) return own;
    const place = sheet.placeOf(["services", name, "extends"]);
    const link = `${displayPath(place.file ?? "")}:${name}`;
    if (trail.includes(link) || trail.length > LONGEST_CHAIN) {
      throw new HomeportError({
        message: `these extend each other without end: ${[...trail.slice(-LONGEST_CHAIN), link].join(" → ")}`,
        place,
      });
    }
    const { service = "", file } = mapValues(
      typeof base === "string" ? { service: base } : { ...base },
      (text) => currentValue(text, context.lookup) ?? text,
    );
    const path = file === undefined ? undefined : resolve(context.folder, file);
    const candidates = path === undefined ? [sheet] : this.#sheetsOf(path);
    const holder = candidates.findLast(({ content }) => Object.hasOwn(content.services ?? {}, service));
    if (!holder) {
      const hint = suggest(
        service,
        candidates.flatMap(({ content }) => Object.keys(content.services ?? {})),
      );
      throw new HomeportError({ message: `services.${name} extends "${service}", which does not exist`, place, hint });
    }

    const folder = path === undefined ? context.folder : dirname(path);
    const found = { services: { base: this.#extended(holder, service, { ...context, folder }, [...trail, link]) } };
    const cleared = sheet.cleared.flatMap(([section, owner, ...rest]) =>
      section === "services" && owner === name ? [rest] : [],
    );
    return mergeServices(cleared.reduce(without, moved(found, folder, context).services?.base ?? {}), own);
  }

  #included(entry: string | IncludeItem, place: Place, context: Context): ComposeFile {
    const {
      path = [],
      project_directory,
      env_file,
    } = typeof entry === "string" ? ({ path: entry } as IncludeItem) : entry;
    const locate = (template: string): string => {
      const text = currentValue(template, context.lookup) ?? template;
      if (!/^(\w+:\/\/|git@)/.test(text)) return resolve(context.folder, text);
      throw new HomeportError({
        message: `${text} is not a local file`,
        place,
        hint: "Download it, and include the copy.",
      });
    };
    const files = [path].flat().map(locate);
    const circle = files.find((file) => context.trail.includes(file));
    if (circle) {
      throw new HomeportError({
        message: `these include each other: ${[...context.trail, circle].map(displayPath).join(" → ")}`,
        place,
      });
    }

    const folder = project_directory === undefined ? dirname(files[0] ?? "") : locate(project_directory);
    const envFiles = env_file === undefined ? undefined : [env_file].flat().map(locate);
    this.includedEnvironments.push({ folder, files: envFiles });
    const lookup = variablesIn(folder, envFiles, context.lookup);
    return moved(this.load(files, { ...context, folder, lookup }), folder, { ...context, lookup });
  }
}

function moved(file: ComposeFile, from: string, { folder, lookup }: Context): ComposeFile {
  return from === folder ? file : canonical(rebase(file, relative(folder, from), lookup), { sorted: false });
}

/** The including file may add to what it includes. */
function joinIncluded(own: ComposeFile, included: ComposeFile): ComposeFile {
  const sections = Object.fromEntries(
    SECTIONS.flatMap((section) => (included[section] ? [[section, included[section]]] : [])),
  );
  return mergeFiles(sections, own);
}

/** Whether a mistake is in one value of a service that does not run. A setting of the wrong shape could not even be merged. */
function isHarmless({ path }: Violation, content: ComposeFile, on: readonly string[]): boolean {
  const profiles = path[0] === "services" ? valueAt(content, [...path.slice(0, 2), "profiles"]) : undefined;
  const isOff =
    Array.isArray(profiles) && profiles.length > 0 && !on.some((one) => one === "*" || profiles.includes(one));
  const value = valueAt(content, path);
  return isOff && typeof value === "string" && (path.length > 3 || path[2] === "restart");
}

function problemsIn(
  { content, placeOf }: Sheet,
  profiles: readonly string[],
): (Problem & { readonly isHarmless?: boolean })[] {
  const { services, version: _, ...rest } = content;
  const shell = { ...rest, services: isRecord(services) ? mapValues(services, () => ({})) : services };
  const violations: Violation[] = [
    ...withoutVariables(validate(composeFileModel, canonical(shell)), content),
    ...Object.entries(isRecord(services) ? services : {}).flatMap(([name, service]) =>
      checkService(name, service ?? {}, {}),
    ),
  ];
  const problems: ReturnType<typeof problemsIn> = violations.map((violation) => ({
    ...toProblem(violation),
    place: placeOf(violation.path),
    isHarmless: isHarmless(violation, content, profiles),
  }));
  if (services === undefined && Object.values(rest).some((value) => isRecord(value) && (value.image ?? value.build))) {
    return [
      {
        message: "this is a version 1 file, which Compose no longer reads",
        place: placeOf([]),
        hint: "Indent its services under a line `services:`.",
      },
    ];
  }
  mapLeaves(content, (leaf, path: Path) => {
    try {
      return typeof leaf === "string" && parseTemplate(leaf);
    } catch (error) {
      return problems.push({ message: `in ${formatPath(path)}, ${messageOf(error)}`, place: placeOf(path) });
    }
  });
  return problems;
}
