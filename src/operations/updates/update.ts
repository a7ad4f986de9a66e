import { realpathSync, statSync } from "node:fs";
import { HomeportError } from "../../core/problem.ts";
import { suggest } from "../../core/suggest.ts";
import { readForEditing, writeText } from "../../core/text-file.ts";
import { EMPTY_LOCK } from "../../stack/plan/lock-file.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { type Choice, chooseUpdates, type UpdateRequest } from "../../updates/choose.ts";
import { type StackSource, UpdateDraft } from "../../updates/draft.ts";
import { findOutdated } from "../../updates/outdated.ts";
import { updatableImages } from "../../updates/releases.ts";
import type { EngineContext } from "../context/context.ts";
import { completeLock, saveLock, tidyLock } from "./pin.ts";
import { openSearch } from "./search.ts";

export interface ProposedUpdates extends Omit<Choice, "draft"> {
  /** The stack as it is with them. */
  readonly plan: Plan;
  /** Writes the stack's file and the lock file: both, or neither. */
  write(): void;
}

/** Finds the updates that can be taken, and writes nothing. */
export async function proposeUpdates(context: EngineContext, request: UpdateRequest): Promise<ProposedUpdates> {
  const { stack, plan, orchestrator } = context;
  assertUpdatable(plan, request.services);
  const original = readForEditing(stack.file);
  const source: StackSource = {
    text: original.text,
    plan: (edits, lock) => stack.planFor(orchestrator.engine, { edits, lock }),
  };
  const [search, { lock }] = await Promise.all([
    openSearch(context),
    completeLock(context, stack.readLock() ?? EMPTY_LOCK),
  ]);
  const start = new UpdateDraft(source, await source.plan([], lock), lock);
  // The choice goes service by service, so the registries are first asked about all of them at once.
  if (request.services.length === 0) await findOutdated(search, start.plan);
  const { draft, ...choice } = await chooseUpdates(search, start, request);

  const write = (): void => {
    const file = realpathSync(stack.file);
    if (readForEditing(file).text !== original.text) {
      throw new HomeportError({
        message: "the file has changed meanwhile",
        place: { file },
        hint: "Nothing was written. Run this again.",
      });
    }
    const save = (text: string): void => {
      if (draft.edits.length > 0) writeText(file, original.encode(text), statSync(file).mode);
    };
    save(draft.text);
    try {
      saveLock(context, tidyLock(draft.plan, draft.lock.images));
    } catch (error) {
      save(original.text);
      throw error;
    }
  };
  return { ...choice, plan: draft.plan, write };
}

function assertUpdatable(plan: Plan, names: readonly string[]): void {
  const known = updatableImages(plan).map(({ service }) => service);
  const name = names.find((one) => !known.includes(one));
  if (name === undefined) return;
  throw new HomeportError(
    Object.hasOwn(plan.services, name)
      ? { message: `${name} is not updated by itself`, hint: "Its image is built, or follows another service's." }
      : { message: `there is no service named "${name}"`, hint: suggest(name, known) },
  );
}
