import type { Service } from "../../../generated/documents/compose-file.ts";
import type { Path } from "../../core/data.ts";
import { suggest } from "../../core/suggest.ts";
import type { Violation } from "../validate.ts";
import { isOn, volumeMounts } from "./mounts.ts";
import { hasVariables, interpolationHint, unescapeAll } from "./template.ts";

export type Section = "services" | "networks" | "volumes" | "configs" | "secrets" | "models";

/** A service's mention of something that the file must define. */
export interface Reference {
  readonly section: Section;
  readonly name: string;
  readonly path: Path;
}

/** All that a normalised service refers to. */
function referencesOf(service: Service): Reference[] {
  const to = (section: Section, setting: string, names: readonly (string | undefined)[]): Reference[] =>
    names.flatMap((name) => (name && !hasVariables(name) ? [{ section, name, path: [setting] }] : []));
  const sources = (items: Service["configs"] = []): (string | undefined)[] =>
    items.map((item) => (typeof item === "string" ? item : item.source));
  const beforeColon = (items: readonly string[] = []): (string | undefined)[] =>
    items.filter((item) => !item.startsWith("container:")).map((item) => item.split(":")[0]);
  return [
    ...to("services", "depends_on", keysOf(service.depends_on)),
    ...to("services", "links", beforeColon(service.links)),
    ...to("services", "volumes_from", beforeColon(service.volumes_from)),
    ...(["network_mode", "ipc", "pid"] as const).flatMap((key) =>
      to("services", key, [/^service:(.+)/.exec(service[key] ?? "")?.[1]]),
    ),
    ...to("networks", "networks", keysOf(service.networks)),
    ...to(
      "volumes",
      "volumes",
      volumeMounts(service).map(({ source }) => source),
    ),
    ...to("configs", "configs", sources(service.configs)),
    ...to(
      "secrets",
      "secrets",
      sources([
        ...(service.secrets ?? []),
        ...(typeof service.build === "object" ? (service.build.secrets ?? []) : []),
      ]),
    ),
    ...to("models", "models", keysOf(service.models)),
  ];
}

/** A list stays one where a name in it has a variable. */
function keysOf(names: object | undefined): string[] {
  return Array.isArray(names) ? names : Object.keys(names ?? {});
}

export function namesIn(section: Section, service: Service): string[] {
  return [
    ...new Set(referencesOf(service).flatMap((reference) => (reference.section === section ? reference.name : []))),
  ];
}

/** The services whose replacement this one must follow: it shares their namespaces or volumes, or asks to restart with them. */
export function followedServices(service: Service): string[] {
  const asked = Object.entries(service.depends_on ?? {}).flatMap(([name, wait]) => (isOn(wait?.restart) ? name : []));
  return [...new Set([...asked, ...sharedServices(service)])];
}

/** The services whose containers' namespaces or volumes this one has. */
export function sharedServices(service: Service): string[] {
  return referencesOf(service).flatMap(({ section, name, path }) =>
    section === "services" && path[0] !== "depends_on" && path[0] !== "links" ? name : [],
  );
}

/** The networks that a service is on. One that names none is on `default`. */
export function networksOf(service: Service): string[] {
  const named = namesIn("networks", service);
  return keysOf(service.networks).length > 0 || service.network_mode ? named : ["default"];
}

/** The references that lead nowhere. The `default` network always exists. */
export function brokenReferences(
  name: string,
  service: Service,
  defined: Partial<Record<Section, object>>,
): Violation[] {
  return referencesOf(service)
    .filter(
      (to) =>
        !Object.hasOwn(defined[to.section] ?? {}, to.name) && !(to.section === "networks" && to.name === "default"),
    )
    .map((to) => ({
      path: ["services", name, ...to.path],
      message: `names the ${to.section.slice(0, -1)} "${unescapeAll(to.name)}", which does not exist`,
      hint: interpolationHint(unescapeAll(to.name)) ?? suggest(to.name, Object.keys(defined[to.section] ?? {})),
    }));
}
