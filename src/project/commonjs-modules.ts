// Each stack has its own copies of ES modules, by their URLs. Node caches a CommonJS module by its file alone, so one that uses
// Pulumi's SDK would keep one stack's answers for the next.

import { createRequire, Module } from "node:module";
import { groupBy, pick } from "../core/data.ts";
import { reachable } from "../core/graph.ts";

const SDK = /\/@pulumi\/pulumi\//;
const load = createRequire(import.meta.url);
const { cache } = load;

/** The modules of every copy of Pulumi's SDK that has been loaded. */
export function sdkModules(): NodeJS.Module[] {
  return Object.entries(cache).flatMap(([file, module]) => (module?.loaded && SDK.test(file) ? module : []));
}

/** Within `work`, the modules that use the SDK are run anew. Nothing outside it sees those copies. */
export async function withOwnModules<T>(work: () => T | Promise<T>): Promise<T> {
  const others = unloadUsersOfSdk();
  try {
    return await work();
  } finally {
    unloadUsersOfSdk();
    Object.assign(cache, others);
  }
}

/** Returns them as they were. */
function unloadUsersOfSdk(): typeof cache {
  const requires = Object.entries(cache).flatMap(([file, module]) =>
    (module?.children ?? []).map(({ filename }) => ({ file, required: filename })),
  );
  const byRequired = groupBy(requires, ({ required }) => required);
  const users = reachable(
    sdkModules().map(({ filename }) => filename),
    (file) => byRequired.get(file)?.map((one) => one.file),
  ).filter((file) => !SDK.test(file));
  const unloaded = pick(cache, users);
  for (const file of users) cache[file] = loadedOnUse(file);
  return unloaded;
}

/** If it were simply deleted from the cache, Node could later take an `import` of it for a cycle, and give empty exports. */
function loadedOnUse(file: string): NodeJS.Module {
  const module = Object.assign(new Module(file), { filename: file, loaded: true });
  return Object.defineProperty(module, "exports", {
    get() {
      if (cache[file] === module) delete cache[file];
      return load(file);
    },
  });
}
