import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { isRecord } from "../../core/data.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { readText } from "../../core/text-file.ts";

/** A folder's package.json as a project needs it, with all that it had. */
export function manifestFor(folder: string, name: string): string {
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
  return `${JSON.stringify({ ...manifest, type: "module" }, null, 2)}\n`;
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
