import type { Draft } from "../draft.ts";
import type { Plan } from "../plan.ts";
import { checkClaims } from "./claims.ts";
import { checkCycles } from "./cycles.ts";
import { checkFiles } from "./files.ts";
import { checkNames } from "./names.ts";

/** The checks that need the whole stack. Each reports to the draft, which knows where things were declared. */
export function checkPlan(plan: Plan, draft: Draft): void {
  for (const check of [checkNames, checkCycles, checkClaims, checkFiles]) check(plan, draft);
}
