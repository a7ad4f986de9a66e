import type { ScheduleState, TaskState } from "../backup/runs.ts";
import { scheduleState } from "../backup/runs.ts";
import { unlessEmpty } from "../core/data.ts";
import { formatProblem } from "../core/problem.ts";
import type { Activity, LockHolder } from "../engine/locking/lock.ts";
import { activityOf } from "../engine/locking/lock.ts";
import type { Orchestrator, ServiceStatus } from "../engine/orchestrator.ts";
import { assertOwner } from "../engine/preflight/owner.ts";
import { describeUnfinishedCopy, unfinishedCopies } from "../engine/preflight/unfinished-copies.ts";
import { linkStatuses, outsideRouteStatuses } from "../engine/sharing/status.ts";
import type { VolumeCopy } from "../engine/volumes/copies.ts";
import { copiesAmong } from "../engine/volumes/copies.ts";
import type { SelectedStack } from "../project/selected-stack.ts";
import type { Plan, PlannedBackups } from "../stack/plan/plan.ts";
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

export interface BackupStatus extends Omit<ScheduleState, "drill"> {
  /** Absent if none is scheduled and none has run. */
  readonly drill?: TaskState;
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
    allStatuses(orchestrator, plan),
    activityOf(orchestrator.records, plan.project),
    orchestrator.engine.volumes(),
    strayServices(orchestrator, plan.project, Object.keys(plan.services)),
    unfinishedCopies(orchestrator.records, plan),
    // Without Pulumi, only the engine's record can say that the containers are another stack's.
    stack.isInProject &&
      assertOwner(orchestrator, plan.project, { stackLabel: stack.label, hasState: async () => true }),
  ]);
  const operation = operationIn(activity);
  const backups = plan.backups && (await backupStatus(orchestrator, plan.project, plan.backups, operation));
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

async function backupStatus(
  orchestrator: Orchestrator,
  project: string,
  planned: PlannedBackups,
  operation: OperationStatus | undefined,
): Promise<BackupStatus> {
  const state = await scheduleState(orchestrator, project, planned);
  // A first backup over a slow link may take days.
  const isAtWork = operation?.state === "running" && /^homeport (backup|drill)/.test(operation.command);
  const judged = (task: TaskState): TaskState => ({ ...task, isOverdue: task.isOverdue && !isAtWork });
  const backup = judged(state.backup);
  const hasDrills = planned.drill ?? state.drill.lastSuccess ?? state.drill.lastFailure;
  const drill = hasDrills ? judged(state.drill) : undefined;
  return { now: state.now, backup, drill, ok: ![backup, drill].some((task) => task?.isOverdue || task?.lastFailure) };
}

function operationIn({ running, unfinished, killed }: Activity): OperationStatus | undefined {
  const holder = running ?? killed;
  const where = holder && { host: holder.host, pid: holder.pid, since: holder.since };
  if (running) return { command: running.command, state: "running", ...where };
  if (unfinished) return { command: unfinished, state: "interrupted", ...where };
  return holder && { command: holder.command, state: "killed", ...where };
}
