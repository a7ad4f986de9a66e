import type { Draft } from "../define/draft.ts";
import type { PlanOptions } from "../plan/options.ts";
import type { Plan } from "../plan/plan.ts";
import { checkAddresses } from "./addresses.ts";
import { checkClaims } from "./claims.ts";
import { checkCutOff } from "./cut-off.ts";
import { checkCycles } from "./cycles.ts";
import { checkDisplacedVolumes } from "./displaced-volumes.ts";
import { checkFiles } from "./files.ts";
import { checkLabelRouters } from "./label-routers.ts";
import { checkLiteralVariables } from "./literal-variables.ts";
import { checkNames } from "./names.ts";
import { checkSubnets } from "./subnets.ts";

/** The checks that need the whole stack. Each reports to the draft, which knows where things were declared. */
export function checkPlan(plan: Plan, draft: Draft, { swarm }: PlanOptions): void {
  for (const check of [
    checkNames,
    checkCycles,
    checkClaims,
    checkFiles,
    checkLiteralVariables,
    checkCutOff,
    checkLabelRouters,
    checkDisplacedVolumes,
  ])
    check(plan, draft);
  // Swarm ignores fixed addresses, and has an allocator of its own.
  for (const check of swarm ? [] : [checkSubnets, checkAddresses]) check(plan, draft);
}
