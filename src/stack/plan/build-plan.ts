import { canonical, compareText } from "../../core/data.ts";
import { reportingTo } from "../../core/mistakes.ts";
import { formatProblem, HomeportError, type Problem } from "../../core/problem.ts";
import { err, ok, type Result } from "../../core/result.ts";
import { checkPlan } from "../checks/index.ts";
import { Draft } from "../define/draft.ts";
import { reportThrown } from "../define/failure.ts";
import { serveRoutes } from "../define/serve.ts";
import type { StackDefinition } from "../define/stack.ts";
import { StackScope } from "../define/stack-scope.ts";
import { watchingContributors } from "../define/unadded.ts";
import { localPathProblems, withSourcesDelivered } from "../targets/remote.ts";
import { forSwarm } from "../targets/swarm.ts";
import { assemble } from "./assemble.ts";
import type { PlanOptions } from "./options.ts";
import type { Plan } from "./plan.ts";

/** Runs a stack's code and settles what it declared. It starts no process, and reports every mistake at once. */
export function buildPlan(definition: StackDefinition, options: PlanOptions = {}): Result<Plan, HomeportError> {
  const draft = new Draft(definition.name, options.sharedBy, options.lock?.defaults);
  if (typeof definition.name !== "string" || !/^[a-z0-9][a-z0-9_-]*$/.test(definition.name)) {
    draft.report(
      definition.site,
      `${JSON.stringify(definition.name)} cannot be the name of a stack`,
      'Use lower-case letters, digits, "-" and "_".',
    );
  }
  const isWhole = reportingTo(
    ({ message, hint }) => draft.report(definition.site.inner(), message, hint),
    () => declare(definition, draft, options),
  );
  const assembled = assemble(definition, draft, options);
  // With part of the stack missing, references to that part would only be noise.
  if (isWhole) checkPlan(assembled, draft, options);
  const declared = { ...assembled, warnings: canonical(firstOfEach(draft.warnings)) };
  const plan = draft.problems.length === 0 ? forDestination(declared, options, draft.problems) : declared;
  const problems = [...draft.problems, ...(options.check?.(plan) ?? [])];
  return problems.length === 0 ? ok(plan) : err(new HomeportError(inReadingOrder(problems)));
}

function forDestination(plan: Plan, { remote, swarm, images = new Map() }: PlanOptions, problems: Problem[]): Plan {
  if (!remote && !swarm) return plan;
  problems.push(...localPathProblems(plan));
  const delivered = withSourcesDelivered(plan, { all: Boolean(swarm) }, problems);
  return swarm ? forSwarm(delivered, images, problems) : delivered;
}

/** Returns whether the stack's code ran to its end. */
function declare({ define, site }: StackDefinition, draft: Draft, { swarm }: PlanOptions): boolean {
  let running = site;
  try {
    const returned: unknown = watchingContributors(
      (kind, { place }) => draft.warnings.push({ ...notAdded(kind), place }),
      () => define(new StackScope(draft, site)),
    );
    if (returned instanceof Promise) {
      returned.catch(() => {});
      draft.report(
        site,
        "a stack's function cannot be async",
        "Await what you need at the top of the file, above defineStack.",
      );
      return false;
    }
    // The user's own patches come last, and so they win.
    const patches = draft.patches.splice(0);
    for (const [name, proxy] of draft.proxies) {
      running = proxy.site;
      const stack = new StackScope(draft, proxy.site);
      serveRoutes(draft, name, proxy, { spread: swarm, patch: (service, settings) => stack.patch(service, settings) });
    }
    for (const patch of [...draft.patches, ...patches]) patch();
    return true;
  } catch (error) {
    reportThrown(draft, error, running);
    return false;
  }
}

function notAdded(kind: string): Problem {
  return { message: `${kind}() is not added to the stack, so it does nothing`, hint: `Write stack.add(${kind}(…)).` };
}

function firstOfEach(warnings: readonly Problem[]): Problem[] {
  return [...new Map(warnings.toReversed().map((warning) => [warning.message, warning])).values()].reverse();
}

function inReadingOrder(problems: readonly Problem[]): Problem[] {
  const distinct = new Map(problems.map((problem) => [formatProblem(problem), problem]));
  return [...distinct.values()].sort(
    ({ place: a }, { place: b }) => compareText(a?.file ?? "", b?.file ?? "") || (a?.line ?? 0) - (b?.line ?? 0),
  );
}
