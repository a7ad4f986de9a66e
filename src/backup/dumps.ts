import { ExitError } from "../command/errors.ts";
import { HomeportError } from "../core/problem.ts";
import type { Sink } from "../core/streams.ts";
import { parseVersion } from "../core/version.ts";
import { DatabaseServer, databaseUnit } from "../engine/databases.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { VolumeAccess } from "../engine/volumes/access.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { listContents, outputOf } from "./contents.ts";
import type { StackVolume } from "./stack-volume.ts";
import { inBackupOrder } from "./stack-volume.ts";

type Values = Readonly<Record<string, string>>;

/** A volume whose service is up, and can dump it. */
export interface Dump {
  readonly volume: StackVolume;
  /** Of the service that runs. The stack's file may already name the next. */
  readonly version?: string;
  produce(sink: Sink): Promise<void>;
  /** Nothing, if its method cannot tell. */
  contents(signal: AbortSignal): Promise<string[] | undefined>;
}

/** Each in the order in which they are saved. */
export interface SavingOrder {
  readonly dumps: readonly Dump[];
  readonly files: readonly StackVolume[];
  /** Of those among the files whose service is up: why it can give no whole dump. */
  readonly obstacles: ReadonlyMap<StackVolume, string>;
}

export interface SavedDump {
  readonly volume: StackVolume;
  readonly size: number;
  /** What a load must bring back, or why that is not known. */
  readonly contents: readonly string[] | HomeportError | undefined;
}

export async function savingOrder(
  { orchestrator, signal }: { readonly orchestrator: Orchestrator; readonly signal: AbortSignal },
  plan: Plan,
  values: Values,
  volumes: readonly StackVolume[],
): Promise<SavingOrder> {
  const { storage, engine } = orchestrator;
  const order = { dumps: [] as Dump[], files: [] as StackVolume[], obstacles: new Map<StackVolume, string>() };
  for (const volume of inBackupOrder(plan, volumes)) {
    const { database } = volume;
    const contents: Dump["contents"] = (stop) => listContents({ orchestrator, plan, signal: stop }, values, volume);
    if (database) {
      const server = await DatabaseServer.of(engine, databaseUnit(plan, database));
      order.dumps.push({ volume, contents, produce: (sink) => server.dump(database.name, sink) });
      continue;
    }
    const access = volume.backup && (await storage.access(plan, volume.key, values, volume.service));
    const isUp = access && (await access.canDump());
    const obstacle = isUp && (await obstacleOf(volume, access, signal));
    if (obstacle) order.obstacles.set(volume, obstacle);
    if (isUp && !obstacle) order.dumps.push({ ...(await dumpOf(volume, access)), contents });
    else order.files.push(volume);
  }
  return order;
}

/** Why its running service can give no whole dump. It is empty if nothing is in the way. */
export async function obstacleOf(volume: StackVolume, access: VolumeAccess, signal: AbortSignal): Promise<string> {
  const { obstacle: command } = volume.backup || {};
  return command ? outputOf(access, command, signal).catch((error) => Promise.reject(dumpFailure(volume, error))) : "";
}

async function dumpOf(volume: StackVolume, access: VolumeAccess): Promise<Omit<Dump, "contents">> {
  const { backup, upgrades } = volume;
  const version = upgrades && (parseVersion((await access.read([upgrades.file]))[0] ?? "") ?? upgrades.version);
  const produce = (sink: Sink): Promise<void> =>
    access.dump(backup ? backup.dump : [], sink).catch((error) => Promise.reject(dumpFailure(volume, error)));
  return { volume, version, produce };
}

function dumpFailure({ key }: StackVolume, error: unknown): unknown {
  if (!(error instanceof ExitError)) return error;
  return new HomeportError({ ...error.problems[0], message: `${key} could not be dumped` });
}
