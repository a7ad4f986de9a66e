import { join } from "node:path";
import { backUpToRepository } from "../backup/back-up.ts";
import { openOrCreate } from "../backup/before-deploy.ts";
import { noteStart } from "../backup/first-start.ts";
import { alarmError, backUpTo } from "../backup/pipeline.ts";
import { once } from "../core/data.ts";
import { prepareTools } from "../engine/volumes/tools.ts";
import { assertFinished } from "../project/config.ts";
import { variableValues } from "../secrets/resolve.ts";
import type { PlanContext } from "./context/context.ts";
import { secretsOf } from "./context/secrets.ts";
import { assertOwnProject, deployedVolumes, stateOfThisEngine } from "./context/state.ts";
import { sealSecrets } from "./data/backup-secrets.ts";
import { storeIn } from "./data/folder-store.ts";
import { scopeOf, setupWith } from "./data/setup.ts";
import { recoverIfInterrupted, runLocked } from "./journal/locked.ts";

const LOCK = { command: "homeport backup", runsPulumi: false };

interface FolderOptions {
  /** The folder that holds the backups. */
  readonly parent: string;
  /** How many of the stack's backups to keep there. By default, all. */
  readonly keep?: number;
  readonly acceptLoss?: boolean;
}

interface RepositoryOptions {
  readonly acceptLoss?: boolean;
  /** The stack has run on another server, and its backups are to be made on this one again. */
  readonly takeOver?: boolean;
  readonly newRepository?: boolean;
}

/** Makes a backup in a new folder, and returns that. */
export async function backUp(context: PlanContext, { parent, keep, acceptLoss }: FolderOptions): Promise<string> {
  const { plan, orchestrator, reporter } = context;
  const { deployed, config } = await checkBackup(context);
  const secrets = sealSecrets(context, config);
  const values = variableValues(plan, await secretsOf(context, plan, { storesSeed: false }));
  const tools = once(() => prepareTools(orchestrator.engine, plan, reporter));
  const policy = keep === undefined ? undefined : { keep: { last: keep } };

  return runLocked(context, { project: plan.project, ...LOCK }, async (operation) => {
    const store = await storeIn(operation, plan, { parent, secrets, tools });
    const folder = orchestrator.engine.isLocal ? parent : undefined;
    const request = { ...scopeOf(context, parent), folder, values, deployed, acceptLoss, policy };
    const { id, alarms } = await backUpTo(store, operation, request);
    if (alarms.length > 0) throw alarmError(`the backup ${store.describe(id)}`, alarms);
    return join(parent, id);
  });
}

/** Makes a backup in the stack's repository, and returns its id. */
export async function backUpNow(
  context: PlanContext,
  { acceptLoss, takeOver, newRepository }: RepositoryOptions = {},
): Promise<string> {
  const { engine } = context.orchestrator;
  const { deployed, config } = await checkBackup(context);
  const setup = await setupWith(context, config);
  const { id, alarms } = await runLocked(context, { project: context.plan.project, ...LOCK }, async (operation) => {
    if (newRepository) await openOrCreate(engine, setup, operation.reporter);
    if (takeOver) await noteStart({ engine, setup, signal: operation.signal }, operation.reporter);
    return backUpToRepository(operation, setup, { deployed, acceptLoss });
  });
  if (alarms.length > 0) throw alarmError(`the backup ${id}`, alarms);
  return id;
}

/** Returns the keys of the volumes that have been deployed, and the decrypted config. */
async function checkBackup(context: PlanContext): Promise<{ deployed: string[]; config: Record<string, string> }> {
  const { stack, plan, pulumi } = context;
  await assertOwnProject(context, plan.project);
  await recoverIfInterrupted(context, plan.project);
  assertFinished(stack.config);
  const [state, config] = await Promise.all([stateOfThisEngine(context), pulumi.config.read()]);
  return { deployed: deployedVolumes(state), config };
}
