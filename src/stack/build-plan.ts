import { compareText } from "../core/data.ts";
import { formatProblem, HomeportError, type Problem } from "../core/problem.ts";
import { err, ok, type Result } from "../core/result.ts";
import { assemble } from "./assemble.ts";
import { checkPlan } from "./checks/index.ts";
import { Draft } from "./draft.ts";
import { reportThrown } from "./failure.ts";
import type { ImageOverrides } from "./images.ts";
import type { Plan } from "./plan.ts";
import type { StackDefinition } from "./stack.ts";
import { StackScope } from "./stack-scope.ts";
import { localPathProblems, withSourcesDelivered } from "./targets/remote.ts";
import { forSwarm } from "./targets/swarm.ts";

export interface PlanOptions {
  /** The installed Compose. Without it, the version that the stack declares, or else the newest. */
  readonly composeVersion?: string;
  readonly images?: ImageOverrides;
  /** Where `.env` is and relative paths start, unless the stack names a folder of its own. */
  readonly folder?: string;
  /** Leaves `interpolated` text and env files for Compose to read. Such a plan is for rendering, not for deploying. */
  readonly keepVariables?: boolean;
  /** The engine is on another machine, which does not have this one's folders. */
  readonly remote?: boolean;
  readonly swarm?: boolean;
  /** More checks, whose problems are reported with the plan's own. */
  readonly check?: (plan: Plan) => readonly Problem[];
}

/** Runs a stack's code and settles what it declared. It starts no process, and reports every mistake at once. */
export function buildPlan(definition: StackDefinition, options: PlanOptions = {}): Result<Plan, HomeportError> {
  const draft = new Draft(definition.name);
  if (typeof definition.name !== "string" || !/^[a-z0-9][a-z0-9_-]*$/.test(definition.name)) {
    draft.report(
      definition.site,
      `${JSON.stringify(definition.name)} cannot be the name of a stack`,
      'Use lower-case letters, digits, "-" and "_".',
    );
  }
  const isWhole = declare(definition, draft, options);
  const declared = assemble(definition, draft, options);
  // With part of the stack missing, references to that part would only be noise.
  if (isWhole) checkPlan(declared, draft);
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
    const returned: unknown = define(new StackScope(draft, site));
    if (returned instanceof Promise) {
      returned.catch(() => {});
      draft.report(
        site,
        "a stack's function cannot be async",
        "Await what you need at the top of the file, above defineStack.",
      );
      return false;
    }
    for (const [name, proxy] of draft.proxies) {
      running = proxy.site;
      const routes = draft.routes.filter((route) => route.proxy === name).sort((a, b) => compareText(a.url, b.url));
      proxy.serve(routes.map((route) => ({ ...route, spread: swarm })));
    }
    for (const patch of draft.patches) patch();
    return true;
  } catch (error) {
    reportThrown(draft, error, running);
    return false;
  }
}

function inReadingOrder(problems: readonly Problem[]): Problem[] {
  const distinct = new Map(problems.map((problem) => [formatProblem(problem), problem]));
  return [...distinct.values()].sort(
    ({ place: a }, { place: b }) => compareText(a?.file ?? "", b?.file ?? "") || (a?.line ?? 0) - (b?.line ?? 0),
  );
}
