import { findCycles } from "../../core/graph.ts";
import type { Draft } from "../define/draft.ts";
import type { Plan } from "../plan/plan.ts";
import { serviceGraph } from "../plan/relations.ts";

export function checkCycles(plan: Plan, draft: Draft): void {
  for (const cycle of findCycles(serviceGraph(plan))) {
    const message = `these wait for each other, so none can start: ${cycle.join(" → ")}`;
    draft.report(draft.siteOf(cycle[0] ?? "", "depends_on"), message, "Remove one of these dependencies.");
  }
}
