import { existsSync, type FSWatcher, watch } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Config } from "./config.ts";

/** An editor's save is several events. */
const SETTLE = 100;

/**
 * Starts watching the inputs at once, and resolves after the next change to one. It watches folders, because editors
 * replace a file and do not write to it.
 */
export async function nextChange({
  file,
  catalogs,
  schemas,
  data,
}: Pick<Config, "file"> & Partial<Config>): Promise<void> {
  const files = [
    file,
    ...Object.values({ ...schemas }),
    ...Object.values({ ...data }),
    ...(catalogs ? [catalogs] : []),
  ];
  const folders = new Set([...files.map(dirname), ...(catalogs ? [catalogs] : [])].filter(existsSync));
  let watchers: FSWatcher[] = [];
  await new Promise<void>((changed) => {
    const isInput = (folder: string, name: string | null): boolean =>
      folder === catalogs || files.includes(join(folder, name ?? ""));
    watchers = [...folders].map((folder) => watch(folder, (_, name) => isInput(folder, name) && changed()));
  });
  for (const watcher of watchers) watcher.close();
  await sleep(SETTLE);
}
