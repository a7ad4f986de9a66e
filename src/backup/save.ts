// The step of a backup that puts data into the store: dumps, their proofs, and then files.

import { groupBy } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import type { Copy } from "./doubts.ts";
import type { Dump, SavedDump, SavingOrder } from "./dumps.ts";
import type { Proof } from "./history.ts";
import type { ProofScope } from "./proof.ts";
import { prove } from "./proof.ts";
import { serviceStates } from "./running-data.ts";
import { forRecord } from "./runs.ts";
import type { StackVolume } from "./stack-volume.ts";
import type { BackupContext } from "./steps.ts";
import type { Draft } from "./stores/store.ts";

/** The dumps come first, so that one which fails has paused nothing. A database whose dump does not load back joins the files. */
export async function save(context: BackupContext, order: SavingOrder, scope: ProofScope): Promise<Copy[]> {
  const { orchestrator, project, reporter, signal } = context;
  const { draft } = scope;
  const stateOf = await serviceStates(orchestrator.engine, project);
  const dumps: SavedDump[] = [];
  for (const dump of order.dumps) dumps.push(await saveDump(draft, dump, signal));

  const copies: Copy[] = [];
  const unproved = new Map<StackVolume, Proof>();
  for (const dump of dumps) {
    const { volume, size } = dump;
    const proof = await prove(context, scope, dump);
    // The files of a shared server are another stack's.
    if (proof?.failure && !volume.database) unproved.set(volume, proof);
    else copies.push({ volume, kind: "dump", size, isEmpty: size === 0, serviceState: "running", proof });
  }

  for (const [{ key }, obstacle] of order.obstacles) reporter.warn(`${key} is saved as files, because ${obstacle}`);
  for (const [volume, { size, isEmpty }] of await draft.addFiles(byService([...unproved.keys(), ...order.files]))) {
    const obstacle = order.obstacles.get(volume);
    const why = { proof: unproved.get(volume), obstacle: obstacle && forRecord(obstacle) };
    copies.push({ volume, kind: "files", size, isEmpty, serviceState: stateOf(volume.service), ...why });
  }
  return copies;
}

/** An app may make and drop tables meanwhile, so the dump must have only what was there both before it and after. */
export async function saveDump(draft: Draft, dump: Dump, signal: AbortSignal): Promise<SavedDump> {
  const { volume } = dump;
  // A dump whose contents are not known is still better than none.
  const list = (): Promise<SavedDump["contents"]> =>
    dump
      .contents(signal)
      .catch((error) => (error instanceof HomeportError && !signal.aborted ? error : Promise.reject(error)));
  const before = await list();
  const size = await draft.addDump(dump);
  if (!Array.isArray(before)) return { volume, size, contents: before };
  const after = await list();
  if (!Array.isArray(after)) return { volume, size, contents: after };
  const stillThere = new Set(after);
  const contents = before.filter((line) => stillThere.has(line));
  draft.addContents(volume, contents);
  return { volume, size, contents };
}

/** Those of one service are saved together, so that they agree with each other. */
function byService(volumes: readonly StackVolume[]): StackVolume[][] {
  return [...groupBy(volumes, ({ service, key }) => service ?? key).values()];
}
