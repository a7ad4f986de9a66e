import { HomeportError } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import type { Plan, PlannedSecret } from "../stack/plan/plan.ts";

export function namedSecret({ project, secrets }: Plan, name: string): PlannedSecret {
  if (Object.hasOwn(secrets, name)) return secrets[name] as PlannedSecret;
  const hint = suggest(name, Object.keys(secrets)) ?? `Declare it first: stack.requiredSecret("${name}").`;
  throw new HomeportError({ message: `${project} has no secret named "${name}"`, hint });
}
