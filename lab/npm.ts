import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { run } from "./cache.ts";
import type { ImageRecipe } from "./image-recipes.ts";

export interface RecipeWithNpm extends ImageRecipe {
  /** Packages of npm's. Their programs are in `/opt/npm/node_modules/.bin`, and need Debian's `nodejs`. */
  readonly npmPackages?: readonly string[];
}

/** Installs packages in `/opt/npm` of an image's file system, and runs none of their scripts. */
export async function installFromNpm(root: string, specs: readonly string[]): Promise<void> {
  const prefix = join(root, "opt/npm");
  mkdirSync(prefix, { recursive: true });
  const flags = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-package-lock", "--prefer-offline"];
  await run(["npm", "install", "--prefix", prefix, ...flags, ...specs]);
}
