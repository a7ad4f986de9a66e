import { HomeportError } from "../../core/problem.ts";
import { CONFIG } from "../../project/config.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import { needsSeed } from "../../secrets/resolve.ts";
import type { Plan } from "../../stack/plan/plan.ts";

export function ciVariable(name: string, hint = "GitLab sets it in a merge request's pipeline."): string {
  const value = process.env[name];
  if (value) return value;
  throw new HomeportError({ message: `the variable ${name} is not set`, hint });
}

/** A job's folder is thrown away, so state or secrets made in it would be lost, and the next job would start afresh. */
export function assertSharedState(stack: SelectedStack, plan: Plan): void {
  const hint = "Set it as a protected CI variable, to the backend that the stack was deployed with.";
  if (!stack.project.backendUrl && !process.env.PULUMI_ACCESS_TOKEN) ciVariable("PULUMI_BACKEND_URL", hint);
  if (!needsSeed(plan) || stack.config[CONFIG.seed]) return;
  throw new HomeportError({
    message: `Pulumi.${stack.name}.yaml is not in the repository, or has no seed for the stack's secrets`,
    hint: "Run `homeport up` once from your own machine, and commit that file. Its secrets are encrypted.",
  });
}
