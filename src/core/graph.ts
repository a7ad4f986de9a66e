/** What each node depends on. Edges to nodes that are not there are ignored. */
export type Graph = ReadonlyMap<string, readonly string[]>;

/** Each cycle as a path that ends where it began. */
export function findCycles(graph: Graph): string[][] {
  return walk(graph).cycles;
}

/** The nodes, each after all that it depends on. */
export function dependencyOrder(graph: Graph): string[] {
  return walk(graph).order;
}

/** The starting nodes, and all that can be reached from them. */
export function reachable(starts: Iterable<string>, next: (node: string) => Iterable<string> | undefined): string[] {
  const found = new Set(starts);
  // A set visits what is added to it on the way.
  for (const node of found) for (const other of next(node) ?? []) found.add(other);
  return [...found];
}

/** Depth first, with a stack of its own: a chain may be longer than the call stack. */
function walk(graph: Graph): { order: string[]; cycles: string[][] } {
  const done = new Set<string>();
  const cycles: string[][] = [];
  const trail = new Map<string, Iterator<string>>();
  const path: string[] = [];
  const enter = (node: string): void => {
    if (trail.has(node)) cycles.push([...path.slice(path.indexOf(node)), node]);
    else if (graph.has(node) && !done.has(node)) {
      trail.set(node, (graph.get(node) ?? []).values());
      path.push(node);
    }
  };
  for (const start of graph.keys()) {
    enter(start);
    for (let node = path.at(-1); node !== undefined; node = path.at(-1)) {
      const edge = trail.get(node)?.next();
      if (edge && !edge.done) enter(edge.value);
      else {
        trail.delete(node);
        done.add(node);
        path.pop();
      }
    }
  }
  return { order: [...done], cycles };
}

/** What depends on each node. */
export function reversed(graph: Graph): Graph {
  const edges = [...graph];
  return new Map(edges.map(([node]) => [node, edges.flatMap(([other, needs]) => (needs.includes(node) ? other : []))]));
}
