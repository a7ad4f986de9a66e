// The one way in which a backup is made, into a folder or a repository: choose, guard, save and prove, confirm, retain.

import type { Problem } from "../core/problem.ts";
import { codeOf, formatProblem, HomeportError, messageOf } from "../core/problem.ts";
import { covers } from "./candidates.ts";
import type { Circumstances, Copy } from "./doubts.ts";
import { alarmsOf, describeShrunk, doubtsOf, failedProofsOf, summarize } from "./doubts.ts";
import { savingOrder } from "./dumps.ts";
import { assertNoneGone, assertNoneReplaced, assertNotMoved } from "./guards.ts";
import type { History, Summary } from "./history.ts";
import { mountIn } from "./history.ts";
import type { Inventory, InventoryItem, InventoryScope } from "./inventory.ts";
import { reviewInventory, savedVolumes, takeInventory } from "./inventory.ts";
import type { Policy } from "./retention.ts";
import { applyPolicy } from "./retention.ts";
import type { RunningData } from "./running-data.ts";
import { describeUnknown, detachedFolders, runningData } from "./running-data.ts";
import { save } from "./save.ts";
import type { BackupContext } from "./steps.ts";
import type { Draft, Store } from "./stores/store.ts";

export interface BackupRequest extends InventoryScope {
  readonly values: Readonly<Record<string, string>>;
  /** The keys of the volumes that must be there. */
  readonly deployed: readonly string[];
  readonly acceptLoss?: boolean;
  /** Without it, all backups stay. */
  readonly policy?: Policy;
  /** The stack's backups are made on one server at a time, so any other is refused. */
  readonly isExclusive?: boolean;
  /** No earlier proof of a dump counts. */
  readonly provesAnew?: boolean;
}

export interface SavedBackup {
  readonly id: string;
  readonly inventory: Inventory;
  /** What the project's containers write to, and the request's plan does not have. */
  readonly unknown: readonly RunningData[];
  /** The keys of what the backup before had, and this one leaves out for its size. */
  readonly outgrown: readonly string[];
  /** Why it is no success, though it is in the store. */
  readonly alarms: readonly Problem[];
}

export async function backUpTo(store: Store, context: BackupContext, request: BackupRequest): Promise<SavedBackup> {
  const { orchestrator } = context;
  const { plan, values, acceptLoss = false } = request;
  const { inventory, unknown } = await choose(store, context, request);
  const [order, { id: engine }, now] = await Promise.all([
    savingOrder(context, plan, values, savedVolumes(inventory)),
    orchestrator.engine.identity(),
    orchestrator.engine.now(),
  ]);

  return store.open(order, async (draft) => {
    const history = await draft.history();
    const circumstances = { history, engine, acceptLoss };
    guard(inventory, request, circumstances);
    const earlier = request.provesAnew ? { backups: [] } : history;
    const copies = await save(context, order, { plan, values, inventory, draft, tools: store.tools, history: earlier });
    const summary = await confirm(context, copies, await measureNested(store, context, inventory), circumstances);
    const id = await draft.commit(summary);
    const unretained = await retain(store, draft, context, request, { id, engine });
    const alarms = [...doubtsOf(summary), ...failedProofsOf(summary), ...alarmsOf(history, now), ...unretained];
    return { id, inventory, unknown, outgrown: outgrown(inventory, history), alarms };
  });
}

async function choose(
  store: Store,
  { orchestrator, reporter }: BackupContext,
  request: BackupRequest,
): Promise<Pick<SavedBackup, "inventory" | "unknown">> {
  const { plan, deployed } = request;
  const [inventory, running] = await Promise.all([
    takeInventory(orchestrator, request, store.tools),
    runningData(orchestrator.engine, plan),
  ]);
  reviewInventory(inventory, plan, deployed, reporter);
  const unknown = running.filter(({ name }) => !inventory.items.some((item) => item.name === name));
  if (unknown.length > 0) reporter.warn(formatProblem(describeUnknown(unknown)));
  return { inventory, unknown };
}

function guard(inventory: Inventory, { isExclusive }: BackupRequest, circumstances: Circumstances): void {
  if (isExclusive) assertNotMoved(circumstances.history, circumstances.engine);
  assertNoneGone(inventory, circumstances);
}

/** A bind mount that is saved with another may be on a disk of its own, and be lost by itself. */
async function measureNested(store: Store, { orchestrator }: BackupContext, { items }: Inventory): Promise<Copy[]> {
  const copies: Copy[] = [];
  for (const volume of items.filter(({ within, isReadOnly }) => within && !isReadOnly)) {
    const files = await orchestrator.storage.files(await store.tools(), volume.name, volume.excluded);
    const { size, isEmpty } = await files.survey();
    copies.push({ volume, kind: "files", size, isEmpty, serviceState: "running" });
  }
  return copies;
}

/** It judges what has been stored, since the data may have gone while it was being copied. */
async function confirm(
  { orchestrator, project, reporter }: BackupContext,
  saved: readonly Copy[],
  nested: readonly Copy[],
  circumstances: Circumstances,
): Promise<Summary> {
  const all = [...saved, ...nested];
  const holderOf = ({ volume }: Copy): Copy | undefined =>
    all
      .filter((outer) => outer.volume !== volume && outer.kind === "files" && covers(outer.volume, volume.name))
      .sort((a, b) => b.volume.name.length - a.volume.name.length)[0];
  const detached = await detachedFolders(
    orchestrator.engine,
    project,
    all.map(({ volume }) => volume),
  );
  const copies = all.map((copy) => ({
    ...copy,
    isDetached: detached.includes(copy.volume.name),
    nested: nested.filter((inner) => holderOf(inner) === copy),
  }));
  assertNoneReplaced(copies, circumstances);
  const accepted = circumstances.acceptLoss ? describeShrunk(copies, circumstances) : [];
  for (const loss of accepted) reporter.note(`Accepted: ${loss}.`);
  return summarize(copies, circumstances);
}

/** Returns why old backups could not be removed. */
async function retain(
  store: Store,
  draft: Draft,
  { reporter, signal }: BackupContext,
  { policy, isExclusive }: BackupRequest,
  made: { readonly id: string; readonly engine: string },
): Promise<Problem[]> {
  if (!policy) return [];
  try {
    const history = await draft.history();
    if (isExclusive) assertNotMoved(history, made.engine);
    if (!history.backups.some(({ id }) => id === made.id)) {
      throw new HomeportError({ message: `${store.describe(made.id)} is not listed` });
    }
    if (history.isDamaged) return [];
    const { expired, spared } = applyPolicy(history, policy);
    for (const { id, reason } of spared) reporter.note(`Kept ${store.describe(id)}: ${reason}.`);
    await draft.remove(expired.filter(({ id }) => id !== made.id));
    return [];
  } catch (error) {
    signal.throwIfAborted();
    return [{ ...codeOf(error), message: "old backups could not be removed", hint: messageOf(error) }];
  }
}

function outgrown({ items }: Inventory, { backups }: History): string[] {
  const isTooLarge = ({ omission }: InventoryItem): boolean => omission === "large" || omission === "read-only";
  return items.filter((item) => isTooLarge(item) && mountIn(backups.at(-1), item)).map(({ key }) => key);
}

/** For a backup that has raised alarms. */
export function alarmError(backup: string, alarms: readonly Problem[]): HomeportError {
  const hint = alarms.map(formatProblem).join("\n");
  return new HomeportError({ message: `${backup} was made, but it raises an alarm`, hint });
}
