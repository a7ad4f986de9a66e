// A project's lock is a record on the engine. A process holds it if, having written its own, it finds no other that is
// alive. The holder writes it anew every few seconds, so that other machines can tell when it has died.

import { randomInt, randomUUID } from "node:crypto";
import { existsSync, readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { isAlive } from "../../command/process-tree.ts";
import { digest, once } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import type { EngineRecord } from "./records.ts";
import { ofKind, type Records } from "./records.ts";

const RENEW_EVERY = 20_000;
const EXPIRES_AFTER = 120_000;
/** Two that ask at the same moment both step back, so each tries again for this long. */
const SHORT_WAIT = 1500;

/** The ids of the locks that this process has let go of, and whose records it could not remove. */
const leftBehind = new Set<string>();

/** What the lock is for. */
export interface LockPurpose {
  /** As the user typed it, such as `homeport restore`. */
  readonly command: string;
  /** The Pulumi stack whose own lock is left behind too, if the holder is killed. */
  readonly pulumiStack?: string;
}

export interface LockHolder extends LockPurpose {
  readonly id: string;
  readonly since: string;
  readonly host: string;
  readonly pid: number;
  /** The same for all processes that see each other's ids. */
  readonly machine: string;
}

type Lock = EngineRecord<LockHolder>;

/** What is being done to a project now. */
export interface Activity {
  readonly running?: LockHolder;
  /** The command that began to change it, and has neither finished nor been undone. */
  readonly unfinished?: string;
  /** A process that died with the lock, and that nobody has cleared up after yet. */
  readonly killed?: LockHolder;
}

export class LockedError extends HomeportError {
  constructor(project: string, { command, host, pid, since }: LockHolder) {
    super({
      message: `\`${command}\` holds the lock of ${project}: process ${pid} on ${host}, since ${since}`,
      hint: `Wait for it to end. If it was killed, the lock expires within two minutes, or \`homeport unlock\` clears it.`,
    });
  }
}

export function unfinishedError(project: string, command: string): HomeportError {
  return new HomeportError({
    message: `\`${command}\` was interrupted while it was changing ${project}`,
    hint: "Run `homeport up` or `homeport unlock`. Either one first finishes or undoes it.",
  });
}

export async function activityOf(records: Records, project: string): Promise<Activity> {
  return activityIn(records, await records.list(project));
}

/** `all` are a project's records. */
export async function activityIn(records: Records, all: readonly EngineRecord[]): Promise<Activity> {
  const { alive, dead } = await sortLocks(records, ofKind(all, "lock"));
  return {
    running: alive[0]?.data,
    unfinished: ofKind<LockPurpose>(all, "step")[0]?.data.command,
    killed: [...dead, ...ofKind<LockHolder>(all, "killed")][0]?.data,
  };
}

/** Throws while an operation has the project half changed. */
export async function assertSettled(records: Records, project: string): Promise<void> {
  const { running, unfinished } = await activityOf(records, project);
  if (unfinished) throw running ? new LockedError(project, running) : unfinishedError(project, unfinished);
}

async function sortLocks(records: Records, locks: readonly Lock[]): Promise<{ alive: Lock[]; dead: Lock[] }> {
  const lives = await Promise.all(locks.map((lock) => isHolderAlive(records, lock)));
  return { alive: locks.filter((_, index) => lives[index]), dead: locks.filter((_, index) => !lives[index]) };
}

async function isHolderAlive(records: Records, lock: Lock): Promise<boolean> {
  const { data } = lock;
  if (leftBehind.has(data.id) || (data.machine === thisMachine() && !isAlive(data.pid))) return false;
  // One that was written before the clock was put back is from the future.
  return Math.abs(await records.ageOf(lock)) < EXPIRES_AFTER;
}

const thisMachine = once((): string => {
  const bootId = "/proc/sys/kernel/random/boot_id";
  const processSpace = existsSync(bootId) && [readFileSync(bootId, "utf8"), readlinkSync("/proc/self/ns/pid")];
  return digest([hostname(), processSpace]);
});

export interface AcquireOptions {
  /** How many milliseconds to wait for another holder. */
  readonly patience?: number;
  /** Takes it even from a holder that seems alive. */
  readonly force?: boolean;
  /** Ends the wait. */
  readonly signal?: AbortSignal;
  /** Is told once whom a long wait is for. */
  readonly onWait?: (holder: LockHolder) => void;
}

export class ProjectLock {
  /** It was taken from a holder that is dead, or was declared so. */
  wasTakenOver = false;
  /** The project's records as they were when it was taken. */
  found: readonly EngineRecord[] = [];
  readonly #holder: LockHolder;
  readonly #lost = new AbortController();
  readonly #oneAtATime = pLimit(1);
  #record = "";
  #renewal: NodeJS.Timeout | undefined;

  private constructor(
    private readonly records: Records,
    private readonly project: string,
    { command, pulumiStack }: LockPurpose,
  ) {
    const since = new Date().toISOString();
    const where = { host: hostname(), pid: process.pid, machine: thisMachine() };
    this.#holder = { command, pulumiStack, id: randomUUID(), since, ...where };
  }

  static async acquire(
    records: Records,
    project: string,
    purpose: LockPurpose,
    { patience = SHORT_WAIT, force = false, signal, onWait }: AcquireOptions = {},
  ): Promise<ProjectLock> {
    const lock = new ProjectLock(records, project, purpose);
    const started = Date.now();
    let tell = onWait;
    for (;;) {
      signal?.throwIfAborted();
      const other = await lock.#tryToTake(force);
      if (!other) break;
      const waited = Date.now() - started;
      if (waited > patience) throw new LockedError(project, other);
      if (waited > SHORT_WAIT) {
        tell?.(other);
        tell = undefined;
      }
      await sleep(randomInt(100, 700));
    }
    // A renewal that fails is tried again. Only one that finds the lock gone ends the work.
    lock.#renewal = setInterval(() => lock.#renew().catch(() => {}), RENEW_EVERY).unref();
    return lock;
  }

  /** Aborts once another process is known to have taken the lock. */
  get lost(): AbortSignal {
    return this.#lost.signal;
  }

  assertHeld(): Promise<void> {
    return this.#oneAtATime(() => this.#assertHeld());
  }

  /** If the engine cannot be reached, the lock stays until it expires, or until this process takes it again. */
  async release(): Promise<void> {
    clearInterval(this.#renewal);
    await this.#oneAtATime(() => this.records.remove([this.#record])).catch(() => leftBehind.add(this.#holder.id));
  }

  /** Returns the holder that is in the way, if there is one. */
  async #tryToTake(force: boolean): Promise<LockHolder | undefined> {
    const { records, project } = this;
    this.#record = await records.add(project, "lock", this.#holder);
    try {
      const other = await this.#removeOthers(force);
      if (other) await records.remove([this.#record]);
      return other;
    } catch (error) {
      await this.release();
      throw error;
    }
  }

  async #removeOthers(force: boolean): Promise<LockHolder | undefined> {
    const { records, project } = this;
    this.found = await records.list(project);
    const others = this.#othersAmong(this.found);
    if (others.length === 0) return undefined;
    const [running] = force ? [] : (await sortLocks(records, others)).alive;
    if (running) return running.data;
    // Its lock must go, so that it stops if it wakes up. That it has left Pulumi's lock behind must stay known.
    for (const { data } of others) if (data.pulumiStack) await records.add(project, "killed", data);
    await records.remove(others.map(({ name }) => name));
    this.wasTakenOver = true;
    // One of them may have woken up and renewed its lock meanwhile.
    return this.#removeOthers(force);
  }

  #othersAmong(all: readonly EngineRecord[]): Lock[] {
    return ofKind<LockHolder>(all, "lock").filter(({ data }) => data.id !== this.#holder.id);
  }

  async #assertHeld(): Promise<void> {
    this.lost.throwIfAborted();
    const all = await this.records.list(this.project);
    if (all.some(({ name }) => name === this.#record)) return;
    if (await this.#retakeAfterCleanUp(all)) return;
    const hint =
      "Someone ran `homeport unlock`, or this process was silent for two minutes. `homeport status` shows more.";
    this.#lost.abort(new HomeportError({ message: `another command has taken the lock of ${this.project}`, hint }));
    this.lost.throwIfAborted();
  }

  /** Whoever takes a lock over leaves the record of the project's owner. If that has gone too, all records were swept away. */
  async #retakeAfterCleanUp(all: readonly EngineRecord[]): Promise<boolean> {
    const { records, project } = this;
    const [owner] = ofKind(this.found, "owner");
    if (!owner || ofKind(all, "owner").length > 0) return false;
    this.#record = await records.add(project, "lock", this.#holder);
    await records.add(project, "owner", owner.data);
    return this.#othersAmong(await records.list(project)).length === 0;
  }

  #renew(): Promise<void> {
    return this.#oneAtATime(async () => {
      this.lost.throwIfAborted();
      let spare = await this.records.add(this.project, "lock", this.#holder);
      try {
        await this.#assertHeld();
        [this.#record, spare] = [spare, this.#record];
      } finally {
        await this.records.remove([spare]);
      }
    });
  }
}
