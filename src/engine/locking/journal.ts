import pLimit from "p-limit";
import type { EngineRecord } from "../docker/records.ts";
import { ofKind, type Records } from "../docker/records.ts";
import type { ProjectLock } from "./lock.ts";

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
    return entries.sort((a, b) => a.data.position - b.data.position);
  }

  append(step: Step): Promise<void> {
    return this.#oneAtATime(async () => {
      const [entries] = await Promise.all([this.entries(), this.lock?.assertHeld()]);
      const { command, stack, position = 0 }: Partial<JournalEntry<Step>> = entries.at(-1)?.data ?? this.author;
      await this.records.add(this.project, "step", { command, stack, position: position + 1, step });
    });
  }

  /** Undoes the steps from the last to the first. Each is struck out once it is undone, so this can be taken up again. */
  async unwind(undo: (step: Step) => Promise<void>): Promise<void> {
    for (const { name, data } of (await this.entries()).reverse()) {
      await this.lock?.assertHeld();
      await undo(data.step);
      await this.records.remove([name]);
    }
  }

  /** For a step that the operation has undone by itself. */
  async strikeLast(): Promise<void> {
    await this.lock?.assertHeld();
    await this.records.remove((await this.entries()).slice(-1).map(({ name }) => name));
  }

  /** The last step goes last, since it may be the commit that keeps the others from being undone. */
  async clear(): Promise<void> {
    const names = (await this.entries()).map(({ name }) => name);
    await this.records.remove(names.slice(0, -1));
    await this.records.remove(names.slice(-1));
  }
}
