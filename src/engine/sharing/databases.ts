// A stack's database in another stack's server can be lost behind its back, as when that server is restored from an earlier
// time. The job that made it has run for good, so only the server can tell.

import type { Problem } from "../../core/problem.ts";
import type { Plan, PlannedDatabase } from "../../stack/plan/plan.ts";
import { databaseKey } from "../../stack/plan/plan.ts";
import { linksToOthers } from "../../stack/plan/shared.ts";
import { DatabaseServer, databaseUnit } from "../databases.ts";
import type { Engine } from "../docker/engine.ts";
import type { Claimant } from "../preflight/owner.ts";

export interface GuestDatabase {
  readonly database: PlannedDatabase;
  readonly server: DatabaseServer;
  readonly exists: boolean;
}

/** The plan's databases in the servers of other stacks, where those run and can name what they have. */
export async function guestDatabases(engine: Engine, plan: Plan): Promise<GuestDatabase[]> {
  const inServer = async (link: string): Promise<GuestDatabase[]> => {
    const databases = Object.values(plan.databases ?? {}).filter(({ server }) => server === link);
    const server = databases[0] && (await DatabaseServer.find(engine, databaseUnit(plan, databases[0])));
    const names = await server?.names();
    return server && names
      ? databases.map((database) => ({ database, server, exists: names.includes(database.name) }))
      : [];
  };
  return (await Promise.all(linksToOthers(plan).map(([link]) => inServer(link)))).flat();
}

/** Those that a server lacks, whether they have been made or not. */
export async function missingDatabases(engine: Engine, plan: Plan): Promise<PlannedDatabase[]> {
  return (await guestDatabases(engine, plan)).flatMap(({ database, exists }) => (exists ? [] : database));
}

/** Those of the missing ones that the stack has made. State tells that after a clean-up, and the job's container after state is lost. */
export async function lostAmong(
  missing: readonly PlannedDatabase[],
  { engine, project, hasState }: { readonly engine: Engine; readonly project: string } & Pick<Claimant, "hasState">,
): Promise<PlannedDatabase[]> {
  const lost: PlannedDatabase[] = [];
  for (const database of missing) {
    const containers = await engine.containersOf(project, database.job);
    const isDone = containers.some(({ State }) => State.Status === "exited" && State.ExitCode === 0);
    if (isDone || (await hasState(database.job))) lost.push(database);
  }
  return lost;
}

export function describeLostDatabase(plan: Plan, database: PlannedDatabase): Problem {
  const { stack, service, name } = databaseUnit(plan, database);
  return {
    message: `the ${service} of ${stack} does not have the database ${name}, so ${plan.project} cannot log in`,
    hint: `Bring it back from a backup of ${plan.project}, with \`homeport restore BACKUP\`.
To make it anew with no data, run \`homeport up --start-empty ${databaseKey(database)}\`.`,
  };
}
