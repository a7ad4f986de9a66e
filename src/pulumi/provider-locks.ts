// How plain `pulumi` honours the lock on the engine. Pulumi ends its provider without warning, so the provider holds the
// lock only while it is changing something, and has let go before it gives its last answer.

import pLimit from "p-limit";
import type { Notices } from "../core/notices.ts";
import { assertSettled, unfinishedError } from "../engine/locking/lock.ts";
import { type HeldLock, takeLock } from "../engine/locking/locked.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { HELD_LOCK } from "../project/config.ts";

/** A backup may start between two steps of a deploy. Waiting for it is better than stopping halfway. */
const PATIENCE_MIDWAY = 30 * 60_000;

/** The lock of the `homeport` command that runs this Pulumi. */
export function inheritedLock(): { readonly project: string; readonly pid: number } | undefined {
  const [project, pid] = process.env[HELD_LOCK]?.split(" ") ?? [];
  return project ? { project, pid: Number(pid) } : undefined;
}

export class ProviderLocks {
  readonly #held = new Map<string, { readonly lock: HeldLock<never>; users: number }>();
  readonly #begun = new Set<string>();
  readonly #looks = new Map<string, Promise<void>>();
  readonly #refusals = new Map<string, unknown>();
  readonly #oneAtATime = pLimit(1);

  constructor(
    private readonly orchestrator: Orchestrator,
    private readonly notices: Notices,
  ) {}

  /** While an operation has the project half changed, a refresh would put that into state, which its undo relies on. */
  assertSettled(project: string): Promise<void> {
    const look = this.#looks.get(project) ?? this.#look(project);
    this.#looks.set(project, look);
    return look;
  }

  /** Takes the lock, or joins those that have it. Returns the function that lets go. */
  async acquire(project: string): Promise<() => Promise<void>> {
    if (inheritedLock()?.project === project) return async () => {};
    const entry = await this.#oneAtATime(async () => {
      const held = this.#held.get(project) ?? { lock: await this.#take(project), users: 0 };
      this.#held.set(project, held);
      held.users++;
      return held;
    });
    return () =>
      this.#oneAtATime(async () => {
        if (--entry.users > 0) return;
        this.#held.delete(project);
        await entry.lock.release();
      });
  }

  async #look(project: string): Promise<void> {
    if (inheritedLock()?.project !== project) await assertSettled(this.orchestrator.records, project);
  }

  async #take(project: string): Promise<HeldLock<never>> {
    if (this.#refusals.has(project)) throw this.#refusals.get(project);
    const patience = this.#begun.has(project) ? PATIENCE_MIDWAY : undefined;
    const request = { project, command: "pulumi", patience, notices: this.notices };
    try {
      const lock = await takeLock<never>(this.orchestrator, request, {
        refusal: ({ command }) => unfinishedError(project, command),
        // That this Pulumi runs shows that someone has cleared it.
        clearPulumiLock: async () => {},
      });
      this.#begun.add(project);
      return lock;
    } catch (error) {
      // The other resources of this run need not each wait to hear the same.
      this.#refusals.set(project, error);
      throw error;
    }
  }
}
