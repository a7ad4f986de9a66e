import { type BackupStatus, backupStatus } from "../backup/status.ts";
import type { BackupStep } from "../backup/steps.ts";
import { unique, unlessEmpty } from "../core/data.ts";
import { formatProblem } from "../core/problem.ts";
import { serviceOf } from "../engine/docker/labels.ts";
import type { JournalEntry } from "../engine/locking/journal.ts";
import type { Activity, LockHolder } from "../engine/locking/lock.ts";
import { activityIn, activityOf } from "../engine/locking/lock.ts";
import { ofKind } from "../engine/locking/records.ts";
import type { Orchestrator, ServiceStatus } from "../engine/orchestrator.ts";
import { assertOwner } from "../engine/preflight/owner.ts";
import { describeUnfinishedCopy, unfinishedCopies } from "../engine/preflight/unfinished-copies.ts";
import { linkStatuses, outsideRouteStatuses } from "../engine/sharing/status.ts";
import type { VolumeCopy } from "../engine/volumes/copies.ts";
import { copiesAmong } from "../engine/volumes/copies.ts";
import type { SelectedStack } from "../project/selected-stack.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { linksToOthers } from "../stack/plan/shared.ts";
import { strayServices } from "./deploying/strays.ts";
export interface StackStatus {
  readonly services: readonly ServiceStatus[];
  /** The command that holds the lock, or that was killed while it did. */
  readonly operation?: OperationStatus;
  readonly copies: readonly VolumeCopy[];
  /** The project's services that the stack does not deploy. */
  readonly strays: readonly string[];
  /** What must be done before the next deploy. */
  readonly advice?: readonly string[];
  /** For a stack with `backups()`. */
  readonly backups?: BackupStatus;
  readonly ok: boolean;
}

export interface OperationStatus extends Partial<Pick<LockHolder, "host" | "pid" | "since">> {
  readonly command: string;
  /** `interrupted` has left the stack half changed. `killed` has left only its lock. */
  readonly state: "running" | "interrupted" | "killed";
}

export async function stackStatus(stack: SelectedStack, orchestrator: Orchestrator): Promise<StackStatus> {
  const plan = await stack.planFor(orchestrator.engine);
  const [services, activity, volumes, strays, unfinished] = await Promise.all([
    statusesDespitePause(orchestrator, plan),
    activityOf(orchestrator.records, plan.project),
    orchestrator.engine.volumes(),
    strayServices(orchestrator, plan.project, Object.keys(plan.services)),
    unfinishedCopies(orchestrator.records, plan),
    // Without Pulumi, only the engine's record can say that the containers are another stack's.
    stack.isInProject &&
      assertOwner(orchestrator, plan.project, { stackLabel: stack.label, hasState: async () => true }),
  ]);
  const operation = operationIn(activity);
  const isAtWork = operation?.state === "running" && /^homeport (backup|drill|check)/.test(operation.command);
  const backups = plan.backups && (await backupStatus(orchestrator, { ...plan, backups: plan.backups }, { isAtWork }));
  return {
    services,
    strays,
    operation,
    advice: unlessEmpty(unfinished.map(describeUnfinishedCopy).map(formatProblem)),
    backups,
    copies: stack.isInProject ? copiesAmong(volumes, plan.project, stack.label) : [],
    ok: services.every(({ ok }) => ok) && operation?.state !== "interrupted" && backups?.ok !== false,
  };
}

/** Those of its services, of the services of other stacks that it uses, and of the routes that leave it. */
export async function allStatuses(
  orchestrator: Orchestrator,
  plan: Plan,
  { isJustDeployed = false } = {},
): Promise<ServiceStatus[]> {
  const [services, links, routes] = await Promise.all([
    orchestrator.status(plan, { isJustDeployed }),
    linkStatuses(orchestrator, plan, { isJustDeployed }),
    outsideRouteStatuses(orchestrator.engine, plan),
  ]);
  // A machine that is asleep is no failure of a deploy's.
  return [...services, ...links, ...routes.map((route) => ({ ...route, ok: route.ok || isJustDeployed }))];
}

/** A backup pauses a service for a moment, which is no fault. One that met the pause just as it ended is looked at again. */
async function statusesDespitePause(orchestrator: Orchestrator, plan: Plan): Promise<ServiceStatus[]> {
  const look = async (): Promise<[ServiceStatus[], boolean]> => {
    const statuses = await allStatuses(orchestrator, plan);
    if (statuses.every(({ ok }) => ok)) return [statuses, true];
    const paused = await pausedByBackups(orchestrator, plan);
    const excused = statuses.map((one) =>
      paused.includes(one.name) ? { ...one, state: "paused for a backup", ok: true } : one,
    );
    return [excused, !excused.some(({ state }) => state === "paused")];
  };
  const [statuses, isSettled] = await look();
  return isSettled ? statuses : (await look())[0];
}

/** The names in `status` of the services, also those of other stacks, that a backup which is still running has paused. */
async function pausedByBackups({ engine, records }: Orchestrator, plan: Plan): Promise<string[]> {
  const ofProject = async (project: string): Promise<string[]> => {
    const all = await records.list(project);
    const steps = ofKind<JournalEntry<BackupStep>>(all, "step").map(({ data }) => data.step);
    const ids = steps.flatMap((step) => (step.kind === "pause" ? step.writers.containers : []));
    if (ids.length === 0 || !(await activityIn(records, all)).running) return [];
    const services = (await engine.containers(ids)).map(serviceOf);
    return project === plan.project ? services : services.map((service) => `${project}/${service}`);
  };
  const projects = unique([plan.project, ...linksToOthers(plan).map(([, { stack }]) => stack)]);
  return (await Promise.all(projects.map(ofProject))).flat();
}

function operationIn({ running, unfinished, killed }: Activity): OperationStatus | undefined {
  const holder = running ?? killed;
  const where = holder && { host: holder.host, pid: holder.pid, since: holder.since };
  if (running) return { command: running.command, state: "running", ...where };
  if (unfinished) return { command: unfinished, state: "interrupted", ...where };
  return holder && { command: holder.command, state: "killed", ...where };
}
