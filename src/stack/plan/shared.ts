// A service that other stacks may use says so in a label, where they find it on the engine.

import type { Service } from "../../../generated/documents/compose-file.ts";
import { canonical, valueAt } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { unescapeAll } from "../../documents/compose/template.ts";
import type { Plan, PlannedLink } from "./plan.ts";

export const SHARED_LABEL = "homeport.shared";
const FORMAT = 1;

export interface SharedService {
  readonly service: string;
  readonly kind: string;
  readonly details: unknown;
  /** What it is started with. It is not in the label. */
  readonly command?: readonly string[];
}

export function sharedLabel({ kind, details }: Omit<SharedService, "service">): string {
  return JSON.stringify(canonical({ format: FORMAT, kind, details }));
}

export function parseSharedLabel(service: string, label: string, command?: readonly string[]): SharedService {
  const { format, kind, details } = JSON.parse(label);
  if (format <= FORMAT) return { service, kind, details, command };
  throw new HomeportError({ message: `a newer homeport deployed the shared ${service}`, hint: "Upgrade homeport." });
}

export function isShared({ labels }: Service): boolean {
  return valueAt(labels, [SHARED_LABEL]) !== undefined;
}

export function sharedServicesOf({ services }: Plan): SharedService[] {
  return Object.entries(services).flatMap(([name, { spec }]) => {
    if (!isShared(spec)) return [];
    const label = unescapeAll(String(valueAt(spec.labels, [SHARED_LABEL])));
    return parseSharedLabel(name, label, Array.isArray(spec.command) ? unescapeAll(spec.command) : undefined);
  });
}

/** Its links to the services of other stacks, by name. */
export function linksToOthers({ project, links = {} }: Plan): [string, PlannedLink][] {
  return Object.entries(links).filter(([, { stack }]) => stack !== project);
}
