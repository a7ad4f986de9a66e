// Before an operation changes a stack's config, it keeps the file as it was, with its secrets still encrypted.

import { existsSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { parseDocument } from "yaml";
import { compactTime } from "../core/duration.ts";
import { readText, writeText } from "../core/text-file.ts";
import { localFolder, privateFolder } from "./backend.ts";
import { hasSecret } from "./config-files.ts";
import type { Project } from "./project.ts";

/** Returns the name of the copy, in the project's private folder. */
export function saveSettings(project: Project, stack: string): string {
  const name = `Pulumi.${stack}.${compactTime(new Date())}.yaml`;
  const text = project.hasSettings(stack) ? readText(project.settingsFile(stack)) : "";
  writeText(join(privateFolder(project), name), text, 0o600);
  return name;
}

export function savedSettingsFile(project: Project, name: string): string {
  return join(localFolder(project), basename(name));
}

/** Gives these keys the values that they had, and leaves the rest. Another machine has no such copy, and nothing to put back. */
export function putBackSettings(project: Project, stack: string, name: string, keys: readonly string[]): void {
  const saved = savedSettingsFile(project, name);
  if (!existsSync(saved) || !project.hasSettings(stack)) return;
  const before = parseDocument(readText(saved));
  const now = parseDocument(readText(project.settingsFile(stack)));
  for (const path of keys.map((key) => ["config", key])) {
    if (before.hasIn(path)) now.setIn(path, before.getIn(path, true));
    else if (now.hasIn(path)) now.deleteIn(path);
  }
  writeText(project.settingsFile(stack), now.toString({ lineWidth: 0 }));
  rmSync(saved);
}

/** Leaves the stack with the settings that need no passphrase. Returns the file that has them all. */
export function dropEncryptedSettings(project: Project, stack: string): string {
  const saved = savedSettingsFile(project, saveSettings(project, stack));
  const settings = parseDocument(readText(saved));
  settings.delete("encryptionsalt");
  for (const [key, value] of Object.entries(settings.toJS()?.config ?? {})) {
    if (hasSecret(value)) settings.deleteIn(["config", key]);
  }
  writeText(project.settingsFile(stack), settings.toString({ lineWidth: 0 }));
  return saved;
}
