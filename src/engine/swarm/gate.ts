// A Swarm service passes the gate when:
//   1. as many tasks as it wants have its present settings and are running, which with a check means healthy;
//   2. no task with other settings is left, unless on a node that is lost;
//   3. if it has no check, all this has held for two seconds;
//   4. its tasks on the manager's node listen on the ports that others are sent to.
// A job passes when its task is complete. Either fails at once if a new task fails, and otherwise when nothing has moved
// for too long.

import { setTimeout as sleep } from "node:timers/promises";
import type { Node } from "../../command/parsers/swarm.ts";
import { type Coded, coded } from "../../core/codes.ts";
import { formatSeconds } from "../../core/duration.ts";
import { HomeportError } from "../../core/problem.ts";
import { CRASH_DEADLINE, JOB_DEADLINE, STEADY } from "../health/gate.ts";
import { untilListening } from "../health/port-gate.ts";
import { type HealthCheck, healthCheckOf } from "../health/probe.ts";
import { describeLog, inOrder, LOG_LINES } from "../health/report.ts";
import { backOff, Watch } from "../health/watch.ts";
import type { ServiceUnit } from "../units.ts";
import type { Manager, SwarmService, Task } from "./manager.ts";
import { hasEnded, hostOf, isDone, isLive, missingTasks } from "./tasks.ts";

/** For a node to be found. */
const SCHEDULING = 15_000;
/** For an image to be pulled, or an old task to stop. */
const PREPARING = 30 * 60_000;

type Subject = Pick<ServiceUnit, "project" | "name" | "kind" | "deadline" | "listens"> &
  Partial<Pick<ServiceUnit, "spec">>;

/** Waits until a service passes, or throws what it saw. The tasks of `before` that had ended are history. */
export async function gateTasks(
  manager: Manager,
  subject: Subject,
  before?: SwarmService,
  signal?: AbortSignal,
): Promise<SwarmService> {
  const history = new Set(before?.tasks.filter(hasEnded).map(({ ID }) => ID));
  const started = Date.now();
  let last = "";
  let since = started;
  for (; ; await sleep(backOff(started, 1000))) {
    signal?.throwIfAborted();
    const [service, nodes] = await Promise.all([manager.service(subject.project, subject.name), manager.nodes()]);
    if (!service) throw new HomeportError({ message: `${subject.name} was removed while it was starting` });
    if (mayRestart(subject, service, Date.now() - started)) {
      for (const { ID } of service.tasks.filter(({ Status }) => Status.State === "failed")) history.add(ID);
    }
    const tasks = service.tasks.filter(({ ID }) => !history.has(ID));
    const state = tasks.map(({ ID, Status }) => ID + Status.State).sort();
    if (state.join() !== last) since = Date.now();
    last = state.join();

    const verdict = judge(subject, { ...service, tasks }, nodes, Date.now() - since);
    if (verdict === "passed") return assertListening(manager, subject, service, signal).then(() => service);
    if (verdict) throw await failure(manager, subject, verdict, nodes);
  }
}

/** A service with no check may exit until its dependencies are ready, and Swarm starts it again. */
function mayRestart(
  { kind, spec, deadline = CRASH_DEADLINE }: Subject,
  service: SwarmService,
  waited: number,
): boolean {
  const isRestarted = kind === "service" && spec?.deploy?.restart_policy?.condition !== "none";
  return isRestarted && spec?.depends_on !== undefined && !checkOf(service) && waited < deadline;
}

function checkOf({ Spec }: SwarmService): HealthCheck | undefined {
  return healthCheckOf({ Config: Spec.TaskTemplate.ContainerSpec });
}

/** A manager can look only into the containers on its own node. */
async function assertListening(
  manager: Manager,
  { name, deadline, listens: ports = [] }: Subject,
  service: SwarmService,
  signal?: AbortSignal,
): Promise<void> {
  const running = service.tasks.filter(({ isCurrent, Status }) => isCurrent && Status.State === "running");
  const ids = running.flatMap(({ Status }) => Status.ContainerStatus?.ContainerID ?? []);
  const check = { ports, deadline, hasPassedCheck: checkOf(service) !== undefined };
  for (const container of ports.length > 0 ? await manager.containers(ids) : []) {
    const failure = await Watch.during({ engine: manager, name, container }, signal, (watch) =>
      untilListening(watch, check),
    );
    if (failure) throw failure;
  }
}

interface Failure extends Coded {
  readonly task?: Task;
  readonly what: string;
}

function judge(
  subject: Subject,
  service: SwarmService,
  nodes: readonly Node[],
  still: number,
): "passed" | Failure | undefined {
  const isJob = subject.kind === "job";
  const current = service.tasks.filter(({ isCurrent }) => isCurrent);
  if (isJob && isDone(service)) return "passed";
  const crashed = current.find(({ Status }) =>
    ["failed", "rejected", ...(isJob ? [] : ["complete"])].includes(Status.State),
  );
  if (crashed) return { task: crashed, what: describeEnd(crashed) };

  const check = checkOf(service);
  const outdated = service.tasks.filter((task) => !task.isCurrent && isLive(task, nodes));
  if (!isJob && outdated.length === 0 && !missingTasks(service)) return check || still >= STEADY ? "passed" : undefined;

  const waiting = current.filter((task) => !hasEnded(task) && task.DesiredState !== "shutdown");
  const busy = waiting.find(({ Status }) => Status.State === (isJob ? "running" : "starting"));
  return busy ? overdue(subject, busy, still) : stalled(waiting, outdated, still);
}

/** Swarm itself ends a task whose check keeps failing. */
function overdue({ name, kind, deadline }: Subject, task: Task, still: number): Failure | undefined {
  const limit = deadline ?? (kind === "job" ? JOB_DEADLINE : PREPARING);
  const what = `${kind === "job" ? "did not finish" : "was not healthy"} within ${formatSeconds(limit)}`;
  return still > limit ? { task, what, ...(kind === "service" && coded("not-healthy", { service: name })) } : undefined;
}

function stalled(waiting: readonly Task[], outdated: readonly Task[], still: number): Failure | undefined {
  const homeless = waiting.find(({ Status }) => Status.State === "pending");
  // An old task may hold the port that the new one needs, until it has stopped.
  const isMakingRoom = outdated.some(({ DesiredState }) => DesiredState === "shutdown");
  if (homeless && !isMakingRoom && still > SCHEDULING) return { what: `has no node to run on: ${homeless.Status.Err}` };
  const limit = waiting.length + outdated.length > 0 ? PREPARING : SCHEDULING;
  return still > limit
    ? { what: `has not started, and Swarm has done nothing about it for ${formatSeconds(limit)}` }
    : undefined;
}

function describeEnd({ Status: { State, Err = "", ContainerStatus } }: Task): string {
  if (State === "complete") return "exited with code 0. If it is meant to finish, make it a job";
  if (Err.includes("unhealthy")) return "failed its health check";
  return Err.includes("non-zero exit")
    ? `exited with code ${ContainerStatus?.ExitCode}`
    : `could not be started: ${Err}`;
}

async function failure(
  manager: Manager,
  { name, kind }: Subject,
  { task, what, ...code }: Failure,
  nodes: readonly Node[],
): Promise<HomeportError> {
  const host = task && hostOf(task, nodes);
  return new HomeportError({
    ...code,
    message: `${kind === "job" ? "the job " : ""}${name} ${what}`,
    hint: task && host && `It was on ${host}. ${describeLog(await lastLogLines(manager, task.ID))}`,
  });
}

/** Of a service or of one task. */
export function lastLogLines(manager: Manager, service: string, lines = LOG_LINES): Promise<string> {
  return inOrder(manager.swarm.serviceLog(service, lines));
}
