// A stack names its new database before the data is copied in. If the copy is undone, the next deploy would move the database's users
// to an empty one. A record on the engine says that the data has yet to come.

import type { Problem } from "../../core/problem.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { type EngineRecord, ofKind, type Records } from "../locking/records.ts";

export interface UnfinishedCopy {
  /** As `SERVER:NAME`. */
  readonly database: string;
  /** The container that has the data. Absent if a restore was to bring back a database that its server had lost. */
  readonly container?: string;
}

async function recordsOf(records: Records, project: string): Promise<EngineRecord<UnfinishedCopy>[]> {
  return ofKind(await records.list(project), "copy");
}

export async function noteUnfinishedCopy(records: Records, project: string, copy: UnfinishedCopy): Promise<void> {
  const older = (await recordsOf(records, project)).filter(({ data }) => data.database === copy.database);
  await records.add(project, "copy", copy);
  await records.remove(older.map(({ name }) => name));
}

/** Those into databases that the plan still has. */
export async function unfinishedCopies(records: Records, { project, databases = {} }: Plan): Promise<UnfinishedCopy[]> {
  const all = Object.keys(databases).length > 0 ? await recordsOf(records, project) : [];
  return all.map(({ data }) => data).filter(({ database }) => Object.hasOwn(databases, database));
}

export async function forgetUnfinishedCopy(records: Records, project: string, database: string): Promise<void> {
  const own = (await recordsOf(records, project)).filter(({ data }) => data.database === database);
  await records.remove(own.map(({ name }) => name));
}

export function describeUnfinishedCopy({ database, container }: UnfinishedCopy): Problem {
  if (container === undefined) {
    return {
      message: `the restore of the lost database ${database} was undone, so that has no data`,
      hint: `Restore it again. To start with no data, run \`homeport up --start-empty ${database}\`.`,
    };
  }
  return {
    message: `the copy from ${container} into ${database} was undone, so a deploy would move that database's users away from their data`,
    hint: `Run \`homeport copy-database ${container} ${database}\` again, or put the stack's file back.
To start with no data, run \`homeport up --start-empty ${database}\`.`,
  };
}
