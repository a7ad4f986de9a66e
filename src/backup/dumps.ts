import { ExitError } from "../command/errors.ts";
import { groupBy } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import type { Sink } from "../core/streams.ts";
import { parseVersion } from "../core/version.ts";
import { DatabaseServer, databaseUnit } from "../engine/databases.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { VolumeAccess } from "../engine/volumes/access.ts";
import type { Plan } from "../stack/plan/plan.ts";
import type { StackVolume } from "./stack-volume.ts";
import { inBackupOrder } from "./stack-volume.ts";

type Values = Readonly<Record<string, string>>;

/** A volume whose service is up, and can dump it. */
export interface Dump {
  readonly volume: StackVolume;
  /** Of the service that runs. The stack's file may already name the next. */
  readonly version?: string;
  produce(sink: Sink): Promise<void>;
}

/** Each in the order in which they are saved. */
export interface SavingOrder {
  readonly dumps: readonly Dump[];
  /** The other volumes. Those of one service are together, so that they agree with each other. */
  readonly groups: readonly (readonly StackVolume[])[];
}

export async function savingOrder(
  { storage, engine }: Orchestrator,
  plan: Plan,
  values: Values,
  volumes: readonly StackVolume[],
): Promise<SavingOrder> {
  const dumps: Dump[] = [];
  const asFiles: StackVolume[] = [];
  for (const volume of inBackupOrder(plan, volumes)) {
    const { database } = volume;
    if (database) {
      const server = await DatabaseServer.of(engine, databaseUnit(plan, database));
      dumps.push({ volume, produce: (sink) => server.dump(database.name, sink) });
      continue;
    }
    const access = volume.backup && (await storage.access(plan, volume.key, values, volume.service));
    if (access && (await access.canDump())) dumps.push(await dumpOf(volume, access));
    else asFiles.push(volume);
  }
  return { dumps, groups: [...groupBy(asFiles, ({ service, key }) => service ?? key).values()] };
}

async function dumpOf(volume: StackVolume, access: VolumeAccess): Promise<Dump> {
  const { key, backup, upgrades } = volume;
  const version = upgrades && (parseVersion((await access.read([upgrades.file]))[0] ?? "") ?? upgrades.version);
  const produce = (sink: Sink): Promise<void> =>
    access.dump(backup ? backup.dump : [], sink).catch((error) => {
      if (!(error instanceof ExitError)) throw error;
      throw new HomeportError({ ...error.problems[0], message: `${key} could not be dumped` });
    });
  return { volume, version, produce };
}
