// What changes when the engine does not have this machine's folders.
import { isAbsolute, posix, resolve } from "node:path";
import type { Config, Service } from "../../../generated/documents/compose-file.ts";
import { digest, mapValues, unique, unlessEmpty } from "../../core/data.ts";
import { HomeportError, type Problem } from "../../core/problem.ts";
import { readExactly } from "../../core/text-file.ts";
import { mountsOf } from "../../documents/compose/mounts.ts";
import { unescapeAll } from "../../documents/compose/template.ts";
import type { Plan, PlannedFile, PlannedService, PlannedSource, PlannedVariable } from "../plan/plan.ts";
import { mention } from "../plan/variables.ts";

const SECTIONS = ["configs", "secrets"] as const;
const DEFAULT_FOLDER = { configs: "/", secrets: "/run/secrets" };
/** A secret reaches Compose as a variable, and a variable holds an eighth of a mebibyte. */
const LARGEST_SECRET = 2 ** 16;

type Section = (typeof SECTIONS)[number];
type Use = Exclude<NonNullable<Service[Section]>[number], string>;

/** The mounts whose source would be looked for on the engine's host, under a path that is this machine's. */
export function localPathProblems(
  { services, volumes }: Plan,
  where = "is on this machine, and the engine is not",
): Problem[] {
  const hint = "Give an absolute path on the engine's host, or deliver the file with .file().";
  return Object.entries(services).flatMap(([name, { spec, place }]) =>
    mountsOf(spec).flatMap(({ type, source = "" }) => {
      const { o, device } = volumes[source]?.spec.driver_opts ?? {};
      const path = type === "bind" ? source : o === "bind" ? String(device) : "/";
      return /^(\/|\$\{)/.test(path) ? [] : { message: `${name} mounts ${path}, which ${where}`, place, hint };
    }),
  );
}

/**
 * Turns Compose's own configs and secrets into files that homeport delivers: those read from a relative path, or `all`
 * that are not external.
 */
export function withSourcesDelivered(plan: Plan, { all }: { readonly all: boolean }, problems: Problem[]): Plan {
  const variables: Record<string, PlannedVariable> = { ...plan.variables };
  const isDelivered = ({ file, external }: Config): boolean =>
    !external && (all || (file !== undefined && !isAbsolute(file)));

  const contentOf = (
    section: Section,
    { spec, variables: used }: PlannedSource<Config>,
  ): [PlannedFile, readonly string[]] => {
    if (spec.file === undefined) {
      return [{ template: spec.environment ? mention(spec.environment) : spec.content }, used];
    }
    const path = unescapeAll(spec.file);
    const content = readExactly(resolve(plan.folder, path), section === "secrets" ? LARGEST_SECRET : undefined);
    if (section === "configs") return [{ content }, []];
    const variable = `HOMEPORT_FILE_${digest(path).toUpperCase()}`;
    variables[variable] = { contentOf: path };
    return [{ template: mention(variable) }, [variable]];
  };

  const deliver = (service: PlannedService, section: Section): PlannedService => {
    const files = { ...service.files };
    const used = [...service.variables];
    const kept = (service.spec[section] ?? []).filter((entry) => {
      const use: Use = typeof entry === "string" ? { source: entry } : entry;
      const source = plan.sources[section][use.source ?? ""];
      if (!source || !isDelivered(source.spec)) return true;
      const [file, needed] = contentOf(section, source);
      files[posix.resolve(DEFAULT_FOLDER[section], unescapeAll(use.target ?? use.source ?? ""))] = {
        ...file,
        ...accessOf(use),
      };
      used.push(...needed);
      return false;
    });
    return {
      ...service,
      spec: { ...service.spec, [section]: unlessEmpty(kept) },
      files,
      variables: unique(used).sort(),
    };
  };

  const services = mapValues(plan.services, (service) => {
    try {
      return SECTIONS.reduce(deliver, service);
    } catch (error) {
      if (!(error instanceof HomeportError)) throw error;
      const hint =
        "The engine is on another machine, so this file is sent to it. Or give an absolute path on that machine.";
      problems.push(...error.problems.map((problem) => ({ ...problem, hint })));
      return service;
    }
  });
  return { ...plan, services, variables };
}

/** Compose's defaults. A mode in quotes is octal. */
function accessOf({ mode = 0o444, uid = "0", gid = "0" }: Use): Pick<PlannedFile, "mode" | "owner"> {
  return {
    mode: typeof mode === "string" ? Number.parseInt(mode.replace(/^0o/, ""), 8) : mode,
    owner: `${uid}:${gid}`,
  };
}
