// A load can succeed and still leave something out. So a backup notes the names of what each database has, and whatever loads the
// dump compares them with what it has got.

import { ExitError } from "../command/errors.ts";
import { HomeportError } from "../core/problem.ts";
import { printedBy } from "../core/streams.ts";
import { DatabaseServer, databaseUnit } from "../engine/databases.ts";
import type { VolumeAccess } from "../engine/volumes/access.ts";
import type { Destination, VerifiedArchive } from "./restore-volume.ts";
import type { StackVolume } from "./stack-volume.ts";

/** A message names so many of the things that are missing. */
const MOST_NAMED = 10;

type Values = Readonly<Record<string, string>>;

/** A line for each database, role, table and so on that a volume's running service has. Nothing, if its method cannot tell. */
export async function listContents(
  { orchestrator, plan, signal }: Destination,
  values: Values,
  { key, service, backup, database }: StackVolume,
): Promise<string[] | undefined> {
  const { contents: command } = backup || {};
  if (!command) return undefined;
  if (database) {
    const server = await DatabaseServer.of(orchestrator.engine, databaseUnit(plan, database));
    return server.contents(database.name, signal);
  }
  // On a swarm, each listing may take a job of its own.
  if (plan.swarm) return undefined;
  const access = await orchestrator.storage.access(plan, key, values, service);
  const output = await outputOf(access, command, signal).catch((error) => {
    if (!(error instanceof ExitError)) throw error;
    throw new HomeportError({ ...error.problems[0], message: `the contents of ${key} could not be listed` });
  });
  return output.split("\n").filter(Boolean).sort();
}

/** What a command of a backup method prints. */
export async function outputOf(access: VolumeAccess, command: readonly string[], signal: AbortSignal): Promise<string> {
  return (await printedBy((stdout) => access.dump(command, { stdout, signal }))).trim();
}

/** Throws if the service that has been given a dump lacks something that its source had. */
export async function assertWhole(
  destination: Destination,
  values: Values,
  { entry, volume }: VerifiedArchive,
): Promise<void> {
  if (entry.kind !== "dump" || !entry.contents) return;
  const loaded = new Set((await listContents(destination, values, volume)) ?? entry.contents);
  const missing = entry.contents.filter((line) => !loaded.has(line));
  if (missing.length === 0) return;
  const rest = missing.length > MOST_NAMED ? [`and ${missing.length - MOST_NAMED} more`] : [];
  throw new HomeportError({
    message: `the dump of ${volume.key} has loaded, but without these:`,
    hint: [...missing.slice(0, MOST_NAMED), ...rest].join("\n"),
  });
}
