import { unique } from "../../core/data.ts";
import { reachable } from "../../core/graph.ts";
import { networksOf } from "../../documents/compose/references.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { serviceGraph } from "../../stack/plan/relations.ts";
import { linksToOthers } from "../../stack/plan/shared.ts";

export interface Shape {
  readonly id: string;
  readonly kind: "service" | "job" | "network" | "route" | "outside";
  readonly label: string;
}

export interface Link {
  readonly from: string;
  readonly to: string;
  /** `order` leads from a service to what it waits for. */
  readonly kind: "order" | "network" | "route";
  readonly label?: string;
}

/** A stack as boxes and lines, in no format yet. */
export interface Drawing {
  readonly title: string;
  readonly shapes: readonly Shape[];
  readonly links: readonly Link[];
}

export function drawingOf(plan: Plan): Drawing {
  const services = Object.entries(plan.services);
  // A dozen jobs' networks would bury the rest.
  const resident = services.filter(([, { kind }]) => kind === "service");
  const shared = linksToOthers(plan).filter(([name]) =>
    resident.some(([, { spec }]) => networksOf(spec).includes(name)),
  );
  const named = [
    ...plan.routes.map(({ url }) => ({ key: `route ${url}`, kind: "route" as const, label: url })),
    ...services.map(([name, { kind }]) => ({ key: `service ${name}`, kind, label: name })),
    ...unique(plan.routes.flatMap(({ service, outside }) => (outside ? service : []))).map((target) => ({
      key: `service ${target}`,
      kind: "outside" as const,
      label: target,
    })),
    ...shared.map(([name, { stack, service }]) => ({
      key: `link ${name}`,
      kind: "outside" as const,
      label: `${stack}/${service}`,
    })),
    ...unique(resident.flatMap(([, { spec }]) => networksOf(spec)))
      .sort()
      .map((name) => ({ key: `network ${name}`, kind: "network" as const, label: name })),
  ];
  // Numbered, so that no name of the user's is read as syntax.
  const ids = new Map(named.map(({ key, kind }, index) => [key, `${kind}${index}`]));
  const link = (from: string, to: string, kind: Link["kind"], label?: string): Link => ({
    from: ids.get(from) ?? "",
    to: ids.get(to) ?? "",
    kind,
    label,
  });

  const graph = serviceGraph(plan);
  /** Without those that it waits for anyway, through another. */
  const directNeeds = (name: string): string[] => {
    const needs = graph.get(name) ?? [];
    const implied = new Set(
      reachable(
        needs.flatMap((other) => graph.get(other) ?? []),
        (other) => graph.get(other),
      ),
    );
    return needs.filter((other) => !implied.has(other));
  };
  return {
    title: plan.project,
    shapes: named.map(({ key, kind, label }) => ({ id: ids.get(key) ?? "", kind, label })),
    links: [
      ...plan.routes.map(({ url, proxy, service, port }) =>
        link(`route ${url}`, `service ${service}`, "route", `${proxy}, port ${port}`),
      ),
      ...services.flatMap(([name]) =>
        directNeeds(name).map((other) => link(`service ${name}`, `service ${other}`, "order")),
      ),
      ...shared.map(([name]) => link(`link ${name}`, `network ${name}`, "network")),
      ...resident.flatMap(([name, { spec }]) =>
        networksOf(spec).map((network) => link(`service ${name}`, `network ${network}`, "network")),
      ),
    ],
  };
}

/** Fill and outline. */
export const COLOURS: Readonly<Record<Shape["kind"], readonly [string, string]>> = {
  service: ["#dbeafe", "#1d4ed8"],
  job: ["#f8fafc", "#64748b"],
  network: ["#fef3c7", "#b45309"],
  route: ["#dcfce7", "#15803d"],
  outside: ["#f3e8ff", "#7e22ce"],
};
export const INK = "#0f172a";
