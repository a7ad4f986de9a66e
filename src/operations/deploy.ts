import { HomeportError } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import type { ServiceStatus } from "../engine/orchestrator.ts";
import { otherOwner, setOwner } from "../engine/preflight/owner.ts";
import { mountName } from "../engine/preflight/starts-empty.ts";
import type { Change } from "../pulumi/driver/changes.ts";
import { databaseKey, type Plan, type PlannedDatabase } from "../stack/plan/plan.ts";
import { volumeNameIn } from "../stack/plan/relations.ts";
import type { PlanContext } from "./context/context.ts";
import { claimantOf } from "./context/state.ts";
import { lostDatabases, mendLogins, removeFinishedJobs } from "./deploying/guest-databases.ts";
import { lookAhead } from "./deploying/look-ahead.ts";
import { agreeToStartAnew, noteEmptyStart } from "./deploying/start-anew.ts";
import { strayServices } from "./deploying/strays.ts";
import { recoverIfInterrupted, runLocked } from "./journal/locked.ts";
import type { Operation } from "./journal/operation.ts";
import { preview } from "./preview.ts";
import { allStatuses } from "./status.ts";
import { keepLockCurrent } from "./updates/pin.ts";

export interface DeployResult {
  readonly changes: readonly Change[];
  readonly services: readonly ServiceStatus[];
  /** The project's services that the stack does not deploy. */
  readonly strays: readonly string[];
}

interface DeployOptions {
  /** Volumes and databases that have vanished and are to be made anew, and bind mounts, as `service:path`, that may move to an empty folder. */
  readonly startEmpty?: readonly string[];
  /** The stack is to start with no data, though its repository has some. */
  readonly startAnew?: boolean;
  /** The project belongs to another Pulumi stack, and is to belong to this one. */
  readonly takeOver?: boolean;
  /** The lock file is not to be written, even if it lacks an image. */
  readonly keepsLockFile?: boolean;
}

export async function deploy(
  context: PlanContext,
  { startEmpty = [], startAnew = false, takeOver = false, keepsLockFile = false }: DeployOptions = {},
): Promise<DeployResult> {
  const { stack, plan, reporter } = context;
  const { project } = plan;
  const lock = { project, command: "homeport up", runsPulumi: true };
  const volumes = startEmpty.filter((name) => !name.includes(":"));
  // With nothing to ask or to check first, taking the lock does this too.
  if (reporter.asks || startEmpty.length > 0) await recoverIfInterrupted(context, project);
  if (takeOver) await takeProjectOver(context);
  if (volumes.length > 0) await assertVanished(context, volumes);
  const databases = await lostDatabases(context, startEmpty);
  const gone = [...volumes, ...databases.map(databaseKey)];
  if (gone.length > 0) {
    const question = `Start ${gone.join(" and ")} with no data, and restart all that depends on it?`;
    await reporter.confirm({ action: "deploy", question });
    await runLocked(context, lock, (operation) => forgetData(operation, plan, volumes, databases));
  }
  const mounts = startEmpty.filter((name) => !volumes.includes(name));
  const planned = reporter.asks ? await preview(context, { startEmpty: mounts }) : [];
  const startsAnew = (planned.length > 0 || startAnew) && (await agreeToStartAnew(context, { isAgreed: startAnew }));
  if (planned.length > 0) {
    reporter.showChanges(planned);
    mounts.push(...(await confirmEmptyFolders(context, mounts)));
    await reporter.confirm({ action: "deploy", question: `Deploy ${stack.name}?` });
  }
  const changes = await runLocked(context, lock, async (operation) => {
    await mendLogins(operation, plan);
    if (startsAnew) await noteEmptyStart(context);
    // The plan was made from the lock file as it was.
    const isOutdated = !keepsLockFile && (await keepLockCurrent(context));
    const remaining = isOutdated
      ? undefined
      : await lookAhead(context, { isPreview: false, startEmpty: mounts, signal: operation.signal });
    operation.signal.throwIfAborted();
    if (remaining === "nothing") return [];
    return operation.deploy(plan, { startEmpty: mounts, skipsRefresh: remaining === "update" });
  });
  return deployResult(context, changes);
}

export async function deployResult(
  { plan, orchestrator }: PlanContext,
  changes: readonly Change[],
): Promise<DeployResult> {
  const [services, strays] = await Promise.all([
    allStatuses(orchestrator, plan, { isJustDeployed: true }),
    strayServices(orchestrator, plan.project, Object.keys(plan.services)),
  ]);
  return { changes, services, strays };
}

async function takeProjectOver(context: PlanContext): Promise<void> {
  const { stack, plan, orchestrator, reporter } = context;
  const { project } = plan;
  const owner = await otherOwner(orchestrator, project, claimantOf(context, project));
  if (owner === undefined) return;
  await reporter.confirm({
    action: "deploy",
    question: `Take the containers and data of ${project} over from ${owner}?`,
  });
  const lock = { project, command: "homeport up", runsPulumi: false };
  await runLocked(context, lock, () => setOwner(orchestrator, project, stack.label));
}

/** Asks about each bind mount that would move from a folder with data to one without. Returns their names. */
async function confirmEmptyFolders(
  { plan, orchestrator, reporter }: PlanContext,
  agreed: readonly string[],
): Promise<string[]> {
  const abandoned = (await orchestrator.abandonedMounts?.(plan)) ?? [];
  const moving = abandoned.filter((mount) => mount.toFolder && !agreed.includes(mountName(mount)));
  for (const { service, from, toFolder, hasVanished } of moving) {
    const fate = hasVanished ? "though it had data there" : `and leave its data in ${from}`;
    await reporter.confirm({
      action: "deploy",
      question: `Start ${service} on the empty ${toFolder}, ${fate}?`,
    });
  }
  return moving.map(mountName);
}

async function assertVanished({ plan, orchestrator }: PlanContext, keys: readonly string[]): Promise<void> {
  const existing = new Set((await orchestrator.engine.volumes()).map(({ Name }) => Name));
  const problems = keys.flatMap((key) => {
    if (!Object.hasOwn(plan.volumes, key)) {
      return { message: `there is no volume named "${key}"`, hint: suggest(key, Object.keys(plan.volumes)) };
    }
    const name = volumeNameIn(plan, key);
    return existing.has(name)
      ? { message: `the volume ${name} has not vanished`, hint: "--start-empty never deletes data." }
      : [];
  });
  if (problems.length > 0) throw new HomeportError(problems);
}

/**
 * Takes volumes, and the jobs that made some databases, out of Pulumi's state, and removes the containers of all that depends on
 * them. The deploy then makes them anew, and runs the jobs that fill them.
 */
async function forgetData(
  operation: Operation,
  plan: Plan,
  volumes: readonly string[],
  databases: readonly PlannedDatabase[],
): Promise<void> {
  const targets = [...volumes.map((key) => `Volume::${key}`), ...databases.map(({ job }) => `Job::${job}`)];
  const flags = ["--target-dependents", ...targets.map((target) => `--target=**homeport:${target}`)];
  await operation.update("destroy", { flags });
  await removeFinishedJobs(operation, plan, databases);
}
