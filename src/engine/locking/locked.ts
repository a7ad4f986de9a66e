// The one way to change a project, for commands, the provider and the scheduler: take the lock, put right what a killed holder
// left, do the work, and undo it if it fails. What it takes to undo a step is passed in.

import type { Notices } from "../../core/notices.ts";
import { codeOf, followedBy, HomeportError, messageOf } from "../../core/problem.ts";
import { EngineError } from "../docker/errors.ts";
import type { Orchestrator } from "../orchestrator.ts";
import { Journal, type JournalEntry } from "./journal.ts";
import { type AcquireOptions, type LockHolder, type LockPurpose, ProjectLock } from "./lock.ts";
import { type EngineRecord, ofKind, type Records } from "./records.ts";

interface AnyStep {
  /** After a step of the kind `commit`, nothing is undone any more. */
  readonly kind: string;
}

export interface LockRequest extends LockPurpose, Omit<AcquireOptions, "onWait"> {
  readonly project: string;
  /** The label of the Pulumi stack that the journal's steps are for. */
  readonly stack?: string;
  readonly notices: Notices;
  /** The process that started this one holds the lock. */
  readonly isInherited?: boolean;
  /** Forgets what a killed operation left, and neither finishes nor undoes it. */
  readonly abandon?: boolean;
}

export interface HeldLock<Step> {
  readonly journal: Journal<Step>;
  /** Aborts once another process has taken the lock. Nothing else stops an undo, since half of one would help nobody. */
  readonly lost: AbortSignal;
  release(): Promise<void>;
}

export interface Undoing<Step> extends HeldLock<Step> {
  /** The operation was killed, so its services may have been running for a long time. */
  readonly isAfterKill: boolean;
}

export interface UndoHandlers<Step> {
  /** Why this process cannot undo a step that another has left. The lock is then refused. */
  refusal(entry: JournalEntry<Step>): HomeportError | undefined;
  /** Returns what it could not get to run again, in words. */
  undo?(step: Step, undoing: Undoing<Step>): Promise<readonly string[] | undefined>;
  /** Takes the place of the undo after a commit. Returns how things then stand. */
  finish?(commit: Step, undoing: Undoing<Step>): Promise<string | undefined>;
  /** Clears the lock that a killed holder had of a Pulumi stack. Without this, the sign of it stays for a later holder. */
  clearPulumiLock?(stack: string): Promise<void>;
}

/** Runs `work` under the lock. Its signal aborts when that of the request does, or when the lock is lost. */
export async function withLock<Step extends AnyStep, T>(
  orchestrator: Orchestrator,
  request: LockRequest,
  handlers: UndoHandlers<Step>,
  work: (journal: Journal<Step>, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const { signal, notices } = request;
  const stopWaiting = (): void => orchestrator.engine.stopWaiting();
  let held: HeldLock<Step> | undefined;
  signal?.addEventListener("abort", stopWaiting);
  try {
    held = await takeLock(orchestrator, request, handlers);
    const stop = AbortSignal.any([held.lost, ...(signal ? [signal] : [])]);
    stop.throwIfAborted();
    try {
      return await work(held.journal, stop);
    } catch (error) {
      throw await undoAfter(stop.aborted ? stop.reason : error, held, handlers, notices);
    }
  } finally {
    await held?.release();
    signal?.removeEventListener("abort", stopWaiting);
  }
}

/** Returns once the lock is held, and nothing is left of a killed holder's work. */
export async function takeLock<Step extends AnyStep>(
  orchestrator: Orchestrator,
  request: LockRequest,
  handlers: UndoHandlers<Step>,
): Promise<HeldLock<Step>> {
  const { records, storage } = orchestrator;
  const { project, command, stack = "" } = request;
  const lock = await acquire(orchestrator, request);
  const held = {
    journal: new Journal<Step>(records, project, lock, { command, stack }),
    lost: lock?.lost ?? new AbortController().signal,
    release: async () => lock?.release(),
  };
  try {
    const found = lock?.found ?? (await records.list(project));
    const entries = ofKind<JournalEntry<Step>>(found, "step").map(({ data }) => data);
    const refusal = entries.map((entry) => handlers.refusal(entry)).find(Boolean);
    if (refusal && !request.abandon) throw refusal;
    // They may still be writing. While nobody was killed, they are those of a command that is making its checks.
    if (lock?.wasTakenOver || entries.length > 0) await storage.removeScratch(project);
    await clearPulumiLocks(records, found, handlers);
    if (lock) await records.preserve(project);
    if (request.abandon) await held.journal.clear();
    else if (entries.length > 0) await recover(entries, held, handlers, request.notices);
    return held;
  } catch (error) {
    await held.release();
    throw error;
  }
}

async function clearPulumiLocks<Step>(
  records: Records,
  found: readonly EngineRecord[],
  handlers: UndoHandlers<Step>,
): Promise<void> {
  if (!handlers.clearPulumiLock) return;
  for (const { name, data } of ofKind<Required<LockHolder>>(found, "killed")) {
    await handlers.clearPulumiLock(data.pulumiStack);
    await records.remove([name]);
  }
}

async function acquire({ records }: Orchestrator, request: LockRequest): Promise<ProjectLock | undefined> {
  const { project, signal, notices, isInherited } = request;
  if (isInherited) return undefined;
  const onWait = ({ command, host }: LockHolder): void =>
    notices.note(`Waiting for \`${command}\` on ${host}, which holds the lock of ${project}…`);
  return ProjectLock.acquire(records, project, request, { ...request, onWait }).catch((error) => {
    throw signal?.aborted ? signal.reason : error;
  });
}

async function recover<Step extends AnyStep>(
  entries: readonly JournalEntry<Step>[],
  held: HeldLock<Step>,
  handlers: UndoHandlers<Step>,
  notices: Notices,
): Promise<void> {
  const undoing = { ...held, isAfterKill: true };
  const command = entries[0]?.command;
  const commit = entries.find(({ step }) => step.kind === "commit")?.step;
  if (commit) {
    notices.note(`\`${command}\` was interrupted after its services had become healthy on the new data. Finishing it…`);
    const outcome = await finish(commit, undoing, handlers);
    if (outcome) notices.warn(outcome);
    return;
  }
  notices.note(`\`${command}\` was interrupted. Undoing it…`);
  try {
    for (const failure of await undoAll(undoing, handlers)) notices.warn(failure);
    notices.note(`\`${command}\` is undone.`);
  } catch (error) {
    throw new HomeportError({
      ...codeOf(error),
      message: `\`${command}\` could not be undone: ${messageOf(error)}`,
      hint: wayOn(error),
    });
  }
}

/** Undoes what has been noted down, and returns the error that tells of the failure and of that. */
async function undoAfter<Step extends AnyStep>(
  failure: unknown,
  held: HeldLock<Step>,
  handlers: UndoHandlers<Step>,
  notices: Notices,
): Promise<unknown> {
  const withOutcome = (outcome = "", hint?: string): HomeportError =>
    new HomeportError({ ...followedBy(failure, outcome), hint });
  const undoing = { ...held, isAfterKill: false };
  const steps = await held.journal.entries().catch(() => undefined);
  if (held.lost.aborted) return held.lost.reason;
  if (steps === undefined) {
    return withOutcome("The engine does not answer. If anything was left half done, the next command puts it right.");
  }
  const last = steps.at(-1)?.data.step;
  if (last === undefined) return failure;
  try {
    if (last.kind === "commit") return withOutcome(await finish(last, undoing, handlers));
    notices.note("Undoing…");
    // What stopped the work, such as a signal or a clean-up, may also hit one of the steps that undo it.
    const failures = await undoAll(undoing, handlers).catch(() => undoAll(undoing, handlers));
    if (failures.length > 0)
      return withOutcome(`The data is as it was, but not all is running again:\n${failures.join("\n")}`);
    return withOutcome("Everything is as it was: what ran before runs again, on the data that it had.");
  } catch (error) {
    return withOutcome(
      `It could not be ${last.kind === "commit" ? "finished" : "undone"}: ${messageOf(error)}`,
      wayOn(error),
    );
  }
}

function wayOn(error: unknown): string {
  if (error instanceof EngineError) {
    return "Services may be stopped or paused. Once the engine answers, `homeport unlock` or any other operation carries on from here.";
  }
  return `Mend that, and run \`homeport unlock\` to carry on. \`homeport status\` lists the copies that hold the old data.
\`homeport unlock --no-undo\` gives up, and leaves everything as it is now.`;
}

async function undoAll<Step>(undoing: Undoing<Step>, handlers: UndoHandlers<Step>): Promise<string[]> {
  const failures: string[] = [];
  await undoing.journal.unwind(async (step) => {
    failures.push(...((await handlers.undo?.(step, undoing)) ?? []));
  });
  return failures;
}

async function finish<Step>(
  commit: Step,
  undoing: Undoing<Step>,
  handlers: UndoHandlers<Step>,
): Promise<string | undefined> {
  const outcome = await handlers.finish?.(commit, undoing);
  await undoing.journal.clear();
  return outcome;
}
