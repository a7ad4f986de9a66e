import { mapValues } from "../core/data.ts";
import { dependencyOrder } from "../core/graph.ts";
import type { Notices } from "../core/notices.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { engineName, isExternal } from "../stack/plan/plan.ts";
import { linksToOthers } from "../stack/plan/shared.ts";
import { SelectedStack } from "./selected-stack.ts";

export interface OrderedStack {
  readonly stack: SelectedStack;
  /** The names of those that it uses. */
  readonly after: readonly string[];
}

/** The project's stacks, each after those whose shared services, networks or volumes it uses. */
export async function allStacks(notices: Notices): Promise<OrderedStack[]> {
  const stacks = SelectedStack.all(notices);
  // One with a mistake is told of when its turn comes.
  const plans = await Promise.all(
    stacks.map((stack) =>
      stack
        .complete()
        .then(() => stack.plan())
        .catch(() => undefined),
    ),
  );
  const graph = new Map(
    stacks.map(({ name }, index) => {
      const plan = plans[index];
      const used = stacks.filter((_, at) => at !== index && plan && plans[at] && uses(plan, plans[at]));
      return [name, used.map((other) => other.name)];
    }),
  );
  return dependencyOrder(graph).map((name) => ({
    stack: stacks.find((stack) => stack.name === name) as SelectedStack,
    after: graph.get(name) ?? [],
  }));
}

function uses(plan: Plan, other: Plan): boolean {
  const made = partsOf(other, { external: false });
  const isLinked = linksToOthers(plan).some(([, { stack }]) => stack === other.project);
  return isLinked || partsOf(plan, { external: true }).some((part) => made.includes(part));
}

function partsOf({ project, networks, volumes }: Plan, { external }: { readonly external: boolean }): string[] {
  const sections = { network: networks, volume: mapValues(volumes, ({ spec }) => spec) };
  return Object.entries(sections).flatMap(([kind, specs]) =>
    Object.entries(specs).flatMap(([key, spec]) =>
      isExternal(spec) === external ? `${kind} ${engineName(project, key, spec)}` : [],
    ),
  );
}
