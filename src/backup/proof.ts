// A dump that does not load is found out on the worst day, unless it is tried before. So a database's dump is loaded into a scratch
// server when it is the first, and again whenever the image, the service's settings or the names of the contents have changed.

import { digest } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import { isOn, mountsOf } from "../documents/compose/mounts.ts";
import { databaseUnit } from "../engine/databases.ts";
import { imageIds } from "../engine/docker/images.ts";
import type { VolumeTools } from "../engine/volumes/tools.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { hostPathOf } from "./candidates.ts";
import { removeCopy } from "./drill/copy.ts";
import { isolatedPlan, withStandIns } from "./drill/isolate.ts";
import { assertRoom, createCopy, restoreCopy, startCopy } from "./drill/start.ts";
import type { SavedDump } from "./dumps.ts";
import type { History, Proof } from "./history.ts";
import { mountIn } from "./history.ts";
import type { Inventory } from "./inventory.ts";
import type { VerifiedArchive } from "./restore-volume.ts";
import { forRecord } from "./runs.ts";
import { portablePlan } from "./setup.ts";
import type { StackVolume } from "./stack-volume.ts";
import type { BackupContext } from "./steps.ts";
import type { Draft } from "./stores/store.ts";

/** The backup that is being made. */
export interface ProofScope {
  readonly plan: Plan;
  readonly values: Readonly<Record<string, string>>;
  readonly inventory: Inventory;
  readonly draft: Draft;
  readonly tools: () => Promise<VolumeTools>;
  /** No earlier proof counts unless it is in here. */
  readonly history: Pick<History, "backups">;
}

/** A service that a drill may not start could not be healthy as a scratch server either. */
export function isProvable({ services, swarm }: Plan, { backup, service = "" }: StackVolume): boolean {
  const { noProof, noDrill } = services[service] ?? {};
  const { contents } = backup || {};
  return Boolean(contents && !noProof && !noDrill && !swarm);
}

/** Loads a dump, unless an earlier proof still holds. Nothing, for one that is never loaded. */
export async function prove(context: BackupContext, scope: ProofScope, dump: SavedDump): Promise<Proof | undefined> {
  const { volume, contents } = dump;
  if (!isProvable(scope.plan, volume)) return undefined;
  if (contents instanceof HomeportError) return failed(volume, contents);
  const plan = withStandIns(portablePlan(scope.plan));
  const subject = digest([await describeServer(context, scope.plan, plan, volume), volume.backup, contents]);
  const last = scope.history.backups.flatMap((backup) => mountIn(backup, volume)?.proof ?? []).at(-1);
  if (last?.subject === subject) return last;

  context.reporter.note(`Loading the dump of ${volume.key} into a scratch server…`);
  await context.journal.append({ kind: "drill" });
  const proof = await loadIntoScratch(context, { ...scope, plan }, { ...dump, contents }).then(
    () => ({ subject }),
    (error) =>
      error instanceof HomeportError && !context.signal.aborted ? failed(volume, error) : Promise.reject(error),
  );
  await removeCopy(context.orchestrator, context.project);
  await context.journal.strikeLast();
  return proof;
}

/** Without the proof there would be no files either, so turning it off is offered only where the dump is not at fault. */
function failed({ service }: StackVolume, { message, code }: HomeportError): Proof {
  const hint =
    code === "no-room-for-copy"
      ? `Make room, or turn the proof off: stack.patch(${JSON.stringify(service)}, (s) => s.noProof());`
      : "A restore would meet the same. Mend the cause, and the next backup tries again.";
  return { failure: `${forRecord(message)}\n${hint}` };
}

/** The server that has made the dump, and the one that a restore would start. A tag may have moved since the first was started. */
async function describeServer(
  { orchestrator: { engine } }: BackupContext,
  plan: Plan,
  withStandIn: Plan,
  { database, service = "" }: StackVolume,
): Promise<unknown> {
  const source = database ? databaseUnit(plan, database) : { stack: plan.project, service };
  const { spec, files } = withStandIn.services[database?.server ?? service] ?? {};
  const image = spec?.image ?? "";
  const [containers, ids] = await Promise.all([
    engine.containersOf(source.stack, source.service),
    imageIds(engine, [image]),
  ]);
  return [containers.map(({ Image }) => Image), ids.get(image), spec, files];
}

/** It does what a restore would do on a new server, with that one service. */
async function loadIntoScratch(
  context: BackupContext,
  scope: ProofScope,
  { volume, size, contents }: SavedDump & { readonly contents: readonly string[] | undefined },
): Promise<void> {
  const { plan, values, draft } = scope;
  const { engine, storage } = context.orchestrator;
  const tools = await scope.tools();
  const dump: VerifiedArchive = {
    volume,
    size,
    entry: { kind: "dump", contents, withDump: (use, signal) => draft.withDump(volume, use, signal) },
  };
  await removeCopy(context.orchestrator, context.project);
  const others = otherMounts(scope, volume);
  let needed = size;
  for (const other of others) needed += (await storage.usage(tools, other)).used;
  await assertRoom(context, tools, needed, "a scratch server");

  const restored = [await restoreCopy(context, plan, tools, dump)];
  for (const other of others) {
    const copy = await createCopy(context, tools, other);
    await (await storage.files(tools, copy, other.excluded)).replaceWithCopyOf(other.name, context.signal);
    restored.push({ volume: other, copy });
  }
  const services = [volume.database?.server ?? [], volume.service ?? []].flat();
  const copy = isolatedPlan(plan, restored, { services, hidesHost: !(await engine.isPodman()) });
  await startCopy(context, copy, values, [dump]);
}

/** What else a restore would give the service, such as its settings and its scripts for a first start. */
function otherMounts({ plan, inventory }: ProofScope, { service = "" }: StackVolume): StackVolume[] {
  // The copy reads those from the host.
  const readOnly = mountsOf(plan.services[service]?.spec ?? {}).flatMap(({ type, source = "", read_only }) =>
    type === "bind" && isOn(read_only) ? hostPathOf(plan, source) : [],
  );
  return inventory.items.filter(
    ({ name, omission, backup, mounts }) =>
      !omission && !backup && !readOnly.includes(name) && mounts.some((mount) => mount.service === service),
  );
}
