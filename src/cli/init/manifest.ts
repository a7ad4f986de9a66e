import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { isRecord } from "../../core/data.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { readText } from "../../core/text-file.ts";
import { missingDevTools, withDevTools } from "./dev-dependencies.ts";

export interface ManifestChange {
  readonly text: string;
  /** The packages that it names now, and did not before. */
  readonly added: readonly string[];
}

/** A folder's package.json as a project needs it, with all that it had. */
export function manifestFor(folder: string, name: string): ManifestChange {
  const file = join(folder, "package.json");
  const manifest = existsSync(file) ? parseManifest(file) : { name, private: true };
  const [script] = readdirSync(folder).filter((one) => one.endsWith(".js"));
  if (manifest.type !== "module" && script) {
    throw new HomeportError({
      message: `a project needs "type": "module", which would change how ${script} runs`,
      place: { file },
      hint: "Set that yourself, or start in a folder of its own.",
    });
  }
  return changeTo({ ...manifest, type: "module" }, file);
}

/** An existing package.json with the tools that it lacks, and no other change. */
export function manifestWithDevTools(file: string): ManifestChange {
  return changeTo(parseManifest(file), file);
}

function changeTo(manifest: Record<string, unknown>, file: string): ManifestChange {
  const [indent = "  "] = /^[ \t]+(?=")/m.exec(existsSync(file) ? readText(file) : "") ?? [];
  return { text: `${JSON.stringify(withDevTools(manifest), null, indent)}\n`, added: missingDevTools(manifest) };
}

export function installNote(added: readonly string[]): string {
  return `package.json now has ${added.join(", ")}, for your editor and for tests. Run \`npm install\` to get them.`;
}

function parseManifest(file: string): Record<string, unknown> {
  const text = readText(file);
  try {
    const value: unknown = JSON.parse(text);
    if (isRecord(value)) return value;
    throw new Error("it is not an object");
  } catch (error) {
    throw new HomeportError({
      message: `this is not a package's manifest: ${messageOf(error)}`,
      place: { file },
      hint: "Mend it, or remove it.",
    });
  }
}
