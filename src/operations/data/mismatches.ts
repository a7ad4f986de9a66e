// What a restore does not take back to the time of its backup. The result may still be right, so these are only warnings.

import { candidatesOf, covers, type Scope } from "../../backup/candidates.ts";
import { usedEnvFiles } from "../../backup/env-files.ts";
import { isBindMount, type StackVolume } from "../../backup/stack-volume.ts";
import type { StoredBackup } from "../../backup/stored.ts";
import type { Problem } from "../../core/problem.ts";
import type { PlanContext } from "../context/context.ts";
import { envFilesIn } from "./backup-secrets.ts";

/** The mounts that a backup made now would have, and this one does not. */
export function dataLeftAsItIs(scope: Scope, restored: readonly StackVolume[]): Problem[] {
  const isRestored = ({ name }: StackVolume): boolean =>
    restored.some((one) => one.name === name || (isBindMount(one) && covers(one, name)));
  const left = candidatesOf(scope, []).filter((one) => !one.omission && !isRestored(one));
  const keys = left.map(({ key }) => key).join(", ");
  return keys ? [{ message: `this backup does not have these, so they stay as they are now: ${keys}` }] : [];
}

/** The env files are the user's own, and a restore replaces none. */
export function changedVariables({ plan, stack }: PlanContext, backup: StoredBackup): Problem[] {
  const used = Object.entries(usedEnvFiles(plan));
  const envFiles = (used.length > 0 && envFilesIn(stack, backup)) || {};
  return used.flatMap(([file, { variables }]) => {
    const saved = envFiles[file]?.variables ?? {};
    const names = Object.keys(variables).filter(
      (name) => Object.hasOwn(saved, name) && saved[name] !== variables[name],
    );
    if (names.length === 0) return [];
    return {
      message: `these have other values in ${file} than when the backup was made: ${names.join(", ")}`,
      hint: "A restored database has its old password. To get the old values, move that file away: a restore then writes it from the backup.",
    };
  });
}
