import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { HomeportError } from "../core/problem.ts";
import type { Manifest } from "./stores/folder/manifest.ts";
import { MANIFEST, readManifest } from "./stores/folder/manifest.ts";
export interface Retention {
  readonly removed: readonly string[];
  /** Older backups that stay, each with the reason. */
  readonly spared: readonly { readonly folder: string; readonly reason: string }[];
}

/** Whether a backup is the stack's own. Nothing, if that cannot be told. */
export type OwnershipTest = (manifest: Manifest) => boolean | undefined;

/** Removes all but a stack's newest backups, unless that would remove the only copy of a volume. */
export function keepNewest(parent: string, project: string, count: number, isOwn: OwnershipTest): Retention {
  if (!(count >= 1)) throw new HomeportError({ message: "at least one backup must be kept" });
  const pattern = new RegExp(`^${project}-\\d{8}T\\d{6}\\.\\d{3}Z$`);
  const newestFirst = readdirSync(parent)
    .filter((name) => pattern.test(name))
    .sort()
    .reverse();
  const removed: string[] = [];
  const spared: { folder: string; reason: string }[] = [];
  const covered = new Set<string>();
  let kept = 0;
  for (const folder of newestFirst.map((name) => join(parent, name))) {
    const manifest = readableManifest(folder);
    const owned = manifest && isOwn(manifest);
    if (owned === false) continue;
    if (!manifest || !owned) {
      if (kept >= count) spared.push({ folder, reason: "it does not say which stack made it" });
      continue;
    }
    const alone = Object.keys(manifest.volumes).filter((key) => !covered.has(key));
    for (const key of alone) covered.add(key);
    if (kept++ < count) continue;
    if (alone.length > 0) spared.push({ folder, reason: `no newer backup has ${alone.join(", ")}` });
    else removed.push(folder);
  }
  for (const folder of removed) {
    // The manifest goes first, so that a folder which is half removed is not taken for a backup.
    rmSync(join(folder, MANIFEST));
    rmSync(folder, { recursive: true });
  }
  return { removed, spared };
}

function readableManifest(folder: string): Manifest | undefined {
  try {
    return readManifest(folder);
  } catch (error) {
    if (error instanceof HomeportError) return undefined;
    throw error;
  }
}
