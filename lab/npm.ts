import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { run } from "./cache.ts";

/** Installs packages in `/opt/npm` of an image's file system, and runs none of their scripts. */
export async function installFromNpm(root: string, specs: readonly string[]): Promise<void> {
  const prefix = join(root, "opt/npm");
  mkdirSync(prefix, { recursive: true });
  const flags = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-package-lock", "--prefer-offline"];
  await run(["npm", "install", "--prefix", prefix, ...flags, ...specs]);
}
