import pLimit from "p-limit";
import type { ProjectLock } from "./lock.ts";
import type { EngineRecord } from "./records.ts";
import { ofKind, type Records } from "./records.ts";

export interface JournalEntry<Step> {
  /** As the user typed it, such as `homeport restore`. */
  readonly command: string;
  /** The label of the Pulumi stack. */
  readonly stack: string;
  readonly position: number;
  readonly step: Step;
}

/** The steps that an operation has begun on a project, one record on the engine for each. */
export class Journal<Step> {
  readonly #oneAtATime = pLimit(1);
  /** By position. Only the lock's holder strikes a step out, so one of these that the engine lacks is written again. */
  readonly #written = new Map<number, JournalEntry<Step>>();

  constructor(
    private readonly records: Records,
    private readonly project: string,
    /** Absent if the process that started this one holds it. */
    private readonly lock: ProjectLock | undefined,
    private readonly author: Pick<JournalEntry<Step>, "command" | "stack">,
  ) {}

  /** Oldest first. The engine is asked each time, since a write that seemed to fail may have reached it. */
  async entries(): Promise<EngineRecord<JournalEntry<Step>>[]> {
    const entries = ofKind<JournalEntry<Step>>(await this.records.list(this.project), "step");
    // Afterwards, or steps that a new holder has undone would pass for missing.
    await this.lock?.assertHeld();
    const missing = [...this.#written.values()].filter(
      (own) => !entries.some(({ data }) => data.position === own.position),
    );
    if (missing.length === 0) return entries.sort((a, b) => a.data.position - b.data.position);
    for (const entry of missing) await this.records.add(this.project, "step", entry);
    return this.entries();
  }

  append(step: Step): Promise<void> {
    return this.#oneAtATime(async () => {
      const last: Partial<JournalEntry<Step>> = (await this.entries()).at(-1)?.data ?? {};
      const { command, stack, position = 0 } = { ...this.author, ...last };
      const entry = { command, stack, position: position + 1, step };
      await this.records.add(this.project, "step", entry);
      this.#written.set(entry.position, entry);
    });
  }

  /** Undoes the steps from the last to the first. Each is struck out once it is undone, so this can be taken up again. */
  async unwind(undo: (step: Step) => Promise<void>): Promise<void> {
    for (let last = (await this.entries()).at(-1); last; last = (await this.entries()).at(-1)) {
      await undo(last.data.step);
      await this.#strike([last]);
    }
  }

  /** For a step that the operation has undone by itself. */
  async strikeLast(): Promise<void> {
    await this.#strike((await this.entries()).slice(-1));
  }

  /** The last step goes last, since it may be the commit that keeps the others from being undone. */
  async clear(): Promise<void> {
    const entries = await this.entries();
    await this.#strike(entries.slice(0, -1));
    await this.#strike(entries.slice(-1));
  }

  async #strike(entries: readonly EngineRecord<JournalEntry<Step>>[]): Promise<void> {
    for (const { data } of entries) this.#written.delete(data.position);
    await this.records.remove(entries.map(({ name }) => name));
  }
}
