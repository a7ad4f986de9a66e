import { brokenReferences, namesIn } from "../../documents/compose/references.ts";
import { toProblem } from "../../documents/validate.ts";
import type { Draft } from "../define/draft.ts";
import { portsOf } from "../define/routes.ts";
import type { Plan, PlannedService } from "../plan/plan.ts";
import { RESERVED_VARIABLE } from "../plan/variables.ts";

/** Every name that is used must exist. */
export function checkNames(plan: Plan, draft: Draft): void {
  const { dormant, sources } = plan;
  const all = (section: "services" | "networks" | "volumes"): object => ({ ...dormant[section], ...plan[section] });
  const defined = { services: all("services"), networks: all("networks"), volumes: all("volumes"), ...sources };
  for (const [name, { spec }] of Object.entries(plan.services)) {
    for (const other of namesIn("services", spec).filter(
      (one) => Object.hasOwn(dormant.services, one) && isRequired(spec, one),
    )) {
      const hint = `Turn on one of its profiles (${dormant.services[other]?.spec.profiles?.join(", ")}), in the stack's options or in COMPOSE_PROFILES.`;
      draft.report(draft.siteOf(name, "depends_on"), `"${name}" needs "${other}", which is in no chosen profile`, hint);
    }
    for (const violation of brokenReferences(name, spec, defined)) {
      const setting = String(violation.path[2]);
      const { message, hint } = toProblem(violation);
      const fallback =
        setting === "configs" || setting === "secrets"
          ? "Deliver it with s.file(), or use a secret's .file."
          : undefined;
      draft.report(draft.siteOf(name, setting), message, hint ?? fallback);
    }
  }
  checkDeclaredNames(draft);
}

function checkDeclaredNames(draft: Draft): void {
  for (const route of draft.routes) {
    for (const { service } of portsOf(route)) draft.services.find(service, route.site);
  }
  for (const { service, after = [], site } of draft.fileSets.values()) {
    for (const name of draft.linkToOther(service) ? after : [service, ...after]) draft.services.find(name, site);
  }
  for (const [name, { variable, site }] of draft.secrets) {
    if (RESERVED_VARIABLE.test(variable)) {
      draft.report(
        site,
        `the secret "${name}" would be read from ${variable}, which Docker or the shell uses`,
        "Give it another name.",
      );
    }
  }
}

function isRequired({ depends_on = {} }: PlannedService["spec"], service: string): boolean {
  return String((depends_on as Record<string, { required?: unknown }>)[service]?.required) !== "false";
}
