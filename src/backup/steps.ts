// The steps that a backup and a drill note down. Undoing them takes only the engine, so the scheduler can do that too.

import type { Notices } from "../core/notices.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { Writers } from "../engine/volumes/storage.ts";
import { removeDrill } from "./drill/copy.ts";
import type { StackVolume } from "./stack-volume.ts";

export type BackupStep = { readonly kind: "pause"; readonly writers: Writers } | { readonly kind: "drill" };

/** What a backup or a drill is handed by whoever holds the project's lock. */
export interface BackupContext {
  readonly orchestrator: Orchestrator;
  readonly project: string;
  readonly reporter: Notices;
  readonly signal: AbortSignal;
  readonly journal: { append(step: BackupStep): Promise<void>; strikeLast(): Promise<void> };
}

export function isBackupStep(step: { readonly kind: string }): step is BackupStep {
  return step.kind === "pause" || step.kind === "drill";
}

export async function undoBackupStep(
  orchestrator: Orchestrator,
  project: string,
  step: BackupStep,
): Promise<undefined> {
  if (step.kind === "pause") await orchestrator.storage.unpause(project, step.writers);
  else await removeDrill(orchestrator, project);
}

/**
 * Pauses all that writes to some volumes. They are then as a power cut would leave them, which is the most that can be had without
 * the service's help. After a failure, the undo lets them run again.
 */
export async function whilePaused<T>(
  { orchestrator: { storage }, project, journal, signal }: BackupContext,
  volumes: readonly StackVolume[],
  work: () => Promise<T>,
): Promise<T> {
  const writers = await storage.writersOf(
    project,
    volumes.map(({ name }) => name),
  );
  signal.throwIfAborted();
  await journal.append({ kind: "pause", writers });
  await storage.pause(project, writers);
  const result = await work();
  await storage.unpause(project, writers);
  await journal.strikeLast();
  return result;
}
