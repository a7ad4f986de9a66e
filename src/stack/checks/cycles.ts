import { findCycles } from "../../core/graph.ts";
import { namesIn } from "../../documents/compose/references.ts";
import type { Draft } from "../draft.ts";
import type { Plan } from "../plan.ts";

export function checkCycles({ services }: Plan, draft: Draft): void {
  const graph = new Map(Object.entries(services).map(([name, { spec }]) => [name, namesIn("services", spec)]));
  for (const cycle of findCycles(graph)) {
    const message = `these wait for each other, so none can start: ${cycle.join(" → ")}`;
    draft.report(draft.siteOf(cycle[0] ?? "", "depends_on"), message, "Remove one of these dependencies.");
  }
}
