import type { Graph } from "./graph.ts";
import { dependencyOrder } from "./graph.ts";
/** Like `Promise.all`, but it lets all the work end before it throws, so that nothing races with the clean-up. */
export async function allOrFirstFailure<T>(work: readonly Promise<T>[]): Promise<T[]> {
  return (await Promise.allSettled(work)).map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  });
}

/** Works on each node as soon as all that it depends on are done. After a failure, what depends on that is skipped. */
export async function inDependencyOrder(graph: Graph, work: (node: string) => Promise<void>): Promise<void> {
  const started = new Map<string, Promise<void>>();
  for (const node of dependencyOrder(graph)) {
    const awaited = (graph.get(node) ?? []).map((other) => started.get(other));
    started.set(
      node,
      Promise.all(awaited).then(() => work(node)),
    );
  }
  await allOrFirstFailure([...started.values()]);
}
