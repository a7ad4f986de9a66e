// What a command does for the stack's databases in the servers of other stacks, which may have been restored since the last deploy.

import { guestDatabases, lostAmong, missingDatabases } from "../../engine/sharing/databases.ts";
import { deployedFrom } from "../../pulumi/kinds/service.ts";
import { databaseKey, type Plan, type PlannedDatabase } from "../../stack/plan/plan.ts";
import { usersOfDatabase } from "../../stack/plan/relations.ts";
import type { PlanContext } from "../context/context.ts";
import { secretsOf } from "../context/secrets.ts";
import { claimantOf, deployedServices } from "../context/state.ts";
import type { Operation } from "../journal/operation.ts";

/** Those that have been lost, among some keys of volumes and databases. */
export async function lostDatabases(context: PlanContext, named: readonly string[]): Promise<PlannedDatabase[]> {
  const { plan, orchestrator } = context;
  const { engine } = orchestrator;
  const { project, databases = {} } = plan;
  if (!named.some((key) => Object.hasOwn(databases, key))) return [];
  const missing = (await missingDatabases(engine, plan)).filter((one) => named.includes(databaseKey(one)));
  return lostAmong(missing, { engine, project, ...claimantOf(context, project) });
}

/** A job whose container has finished counts as done, also where state does not have it. */
export async function removeFinishedJobs(
  { orchestrator: { engine } }: Operation,
  plan: Plan,
  databases: readonly PlannedDatabase[],
): Promise<void> {
  const jobs = databases.flatMap((one) => usersOfDatabase(plan, one));
  for (const job of jobs.filter((name) => plan.services[name]?.kind === "job")) {
    const ids = (await engine.containersOf(plan.project, job)).map(({ Id }) => Id);
    if (ids.length > 0) await engine.docker.removeContainers(ids, { force: true, volumes: true });
  }
}

/** A restored server has the passwords of its backup. The job that made a database sets today's again, and harms no data. */
export async function mendLogins(operation: Operation, plan: Plan): Promise<void> {
  const { orchestrator, reporter, signal } = operation;
  const existing = (await guestDatabases(orchestrator.engine, plan)).filter(({ exists }) => exists);
  if (existing.length === 0) return;
  const secrets = await secretsOf(operation, plan, { storesSeed: false });
  for (const { database, server } of existing) {
    if (!(await server.refuses(database.name, secrets[database.password] ?? ""))) continue;
    const inputs = (await deployedServices(operation, plan.project)).get(database.job);
    const from = inputs && deployedFrom(inputs);
    // A password that has changed since the last deploy is set by this one.
    if (!from || !Object.values(from.unit.values).includes(secrets[database.password] ?? "")) continue;
    reporter.note(
      `The server does not take the password of ${databaseKey(database)}, so ${database.job} sets it again…`,
    );
    await orchestrator.remove(from.unit, from.unit);
    await orchestrator.deploy({ ...from, changed: [], signal });
  }
}
