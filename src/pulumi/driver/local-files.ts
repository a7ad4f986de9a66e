// Each start of `pulumi` costs half a second. Where config and state are files in the form that Pulumi usually gives them,
// they are read here. Each function gives nothing for anything else, and Pulumi is then asked, which also says what is wrong.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isRecord, mapValues, valueAt } from "../../core/data.ts";
import { readYaml } from "../../core/yaml-read.ts";
import { stateFile } from "../../project/backend.ts";
import { decrypterFor } from "../../project/passphrase.ts";
import type { Project } from "../../project/project.ts";
import { type Checkpoint, revealSecrets } from "./checkpoint.ts";

const CHECKPOINT_VERSION = 3;
const COMPRESSED = [".gz", ".zst"];
/** Pulumi respells a key of any other shape. */
const KEY = /^[^:]+:[^:]+$/;

/** Every value of a stack's config, decrypted. */
export async function readConfigFile(project: Project, stack: string): Promise<Record<string, string> | undefined> {
  const settings = project.hasSettings(stack) ? readYaml(project.settingsFile(stack)) : undefined;
  if (!isRecord(settings) || project.hasOutsideConfig(stack)) return undefined;
  const { config } = project.settings(stack);
  const isPlain = ([key, value]: [string, unknown]): boolean =>
    KEY.test(key) && (typeof value === "string" || ciphertextOf(value) !== undefined);
  const decrypt = await decrypterFor(project, stack, settings.encryptionsalt);
  if (!decrypt || !Object.entries(config).every(isPlain)) return undefined;
  return unlessDamaged(() =>
    mapValues(config, (value) => (typeof value === "string" ? value : decrypt(ciphertextOf(value) ?? ""))),
  );
}

function ciphertextOf(value: unknown): string | undefined {
  const isSecret = isRecord(value) && Object.keys(value).length === 1;
  return isSecret && typeof value.secure === "string" ? value.secure : undefined;
}

/** A stack's state, decrypted, from a backend that is a folder. */
export async function readStateFile(folder: string, project: Project, stack: string): Promise<Checkpoint | undefined> {
  const file = stateFile(folder, project, stack);
  if (COMPRESSED.some((ending) => existsSync(file + ending))) return undefined;
  const stored: unknown = unlessDamaged(() => JSON.parse(readFileSync(file, "utf8")));
  if (valueAt(stored, ["version"]) !== CHECKPOINT_VERSION) return undefined;
  const latest = valueAt(stored, ["checkpoint", "latest"]);
  if (valueAt(latest, ["resources"]) === undefined) return {};
  const decrypt = await decrypterFor(project, stack, valueAt(latest, ["secrets_providers", "state", "salt"]));
  return decrypt && unlessDamaged(() => revealSecrets(latest, decrypt) as Checkpoint);
}

/** Whether a backend that is a folder has Pulumi's own lock for a stack. */
export function hasLockFile(folder: string, project: Project, stack: string): boolean {
  const locks = join(folder, ".pulumi/locks/organization", project.name, stack);
  return existsSync(locks) && readdirSync(locks).length > 0;
}

function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
