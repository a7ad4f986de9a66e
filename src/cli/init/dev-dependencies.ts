import { createRequire } from "node:module";
import { compareText, isRecord, pick } from "../../core/data.ts";

/** What an editor needs to check a stack, and a contributor's test to run. */
export const DEV_TOOLS = ["@types/node", "typescript", "vitest"];
const SECTIONS = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];

type Manifest = Readonly<Record<string, unknown>>;

/** Those that a manifest names nowhere. */
export function missingDevTools(manifest: Manifest): string[] {
  const sections = SECTIONS.map((section) => manifest[section]).filter(isRecord);
  return DEV_TOOLS.filter((name) => !sections.some((section) => Object.hasOwn(section, name)));
}

/** Adds those that are missing, in the versions that homeport itself is tested with. */
export function withDevTools(manifest: Manifest): Manifest {
  const missing = missingDevTools(manifest);
  if (missing.length === 0) return manifest;
  const own: { devDependencies: Record<string, string> } = createRequire(import.meta.url)("homeport/package.json");
  const present = isRecord(manifest.devDependencies) ? manifest.devDependencies : {};
  const all = Object.entries({ ...present, ...pick(own.devDependencies, missing) });
  return { ...manifest, devDependencies: Object.fromEntries(all.sort(([a], [b]) => compareText(a, b))) };
}
