// Each start of `pulumi` costs half a second. Where state is a file in the form that Pulumi usually gives it, it is read here.
// For anything else Pulumi is asked, which also says what is wrong.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { valueAt } from "../../core/data.ts";
import { stateFile } from "../../project/backend.ts";
import { decrypterFor } from "../../project/passphrase.ts";
import type { Project } from "../../project/project.ts";
import { type Checkpoint, revealSecrets, type StateOptions } from "./checkpoint.ts";

const CHECKPOINT_VERSION = 3;
const COMPRESSED = [".gz", ".zst"];

/** A stack's state, from a backend that is a folder. */
export async function readStateFile(
  folder: string,
  project: Project,
  stack: string,
  { secrets }: StateOptions,
): Promise<Checkpoint | undefined> {
  const file = stateFile(folder, project, stack);
  if (COMPRESSED.some((ending) => existsSync(file + ending))) return undefined;
  const stored: unknown = unlessDamaged(() => JSON.parse(readFileSync(file, "utf8")));
  if (valueAt(stored, ["version"]) !== CHECKPOINT_VERSION) return undefined;
  const latest = valueAt(stored, ["checkpoint", "latest"]);
  if (valueAt(latest, ["resources"]) === undefined) return {};
  if (!secrets) return latest as Checkpoint;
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
