// The steps that a backup and a drill note down. Undoing them takes only the engine, so the scheduler can do that too.

import { setTimeout as sleep } from "node:timers/promises";
import { formatDuration } from "../core/duration.ts";
import type { Notices } from "../core/notices.ts";
import { HomeportError } from "../core/problem.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { Writers } from "../engine/volumes/storage.ts";
import { removeDrill } from "./drill/copy.ts";
import type { StackVolume } from "./stack-volume.ts";

/** A proof notes its scratch server down as a drill, which a scheduler of any release can undo. */
export type BackupStep = { readonly kind: "pause"; readonly writers: Writers } | { readonly kind: "drill" };

/** What a backup or a drill is handed by whoever holds the project's lock. */
export interface BackupContext {
  readonly orchestrator: Orchestrator;
  readonly project: string;
  readonly reporter: Notices;
  readonly signal: AbortSignal;
  /** Nobody reads what it says, so whatever goes wrong must become an alarm. */
  readonly isUnattended?: boolean;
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
 * the service's help. After `limit` milliseconds it fails.
 */
export async function whilePaused<T>(
  { orchestrator: { storage }, project, journal, signal }: BackupContext,
  volumes: readonly StackVolume[],
  work: () => Promise<T>,
  limit?: number,
): Promise<T> {
  // What writes to a read-only mount is not the stack's to pause.
  const own = volumes.filter(({ isReadOnly }) => !isReadOnly);
  const writers = await storage.writersOf(
    project,
    own.map(({ name }) => name),
  );
  signal.throwIfAborted();
  await journal.append({ kind: "pause", writers });
  await storage.pause(project, writers);
  const ended = new AbortController();
  const isLimited = limit !== undefined && writers.containers.length > 0;
  const expiry = isLimited ? [failAfter(limit, own, ended.signal)] : [];
  const result = await Promise.race([work(), ...expiry])
    .catch(async (error) => {
      // The undo would do this too, but only once all else is cleared away, and that may hang on what has failed.
      await storage.unpause(project, writers).catch(() => {});
      throw error;
    })
    .finally(() => ended.abort());
  await storage.unpause(project, writers);
  await journal.strikeLast();
  return result;
}

async function failAfter(limit: number, volumes: readonly StackVolume[], signal: AbortSignal): Promise<never> {
  await sleep(limit, undefined, { signal });
  throw new HomeportError({
    message: `the changes to ${volumes.map(({ key }) => key).join(", ")} were not saved within a pause of ${formatDuration(limit)}`,
    hint: 'Check that the repository answers. If there is that much to copy, give backups() a longer limit, as in maxPause: "10m".',
  });
}
