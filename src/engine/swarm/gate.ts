// A Swarm service passes the gate when:
//   1. as many tasks as it wants have its present settings and are running, which with a check means healthy;
//   2. no task with other settings is left, unless on a node that is lost;
//   3. if it has no check, all this has held for two seconds.
// A job passes when its task is complete. Either fails at once if a new task fails, and otherwise when nothing has moved
// for too long.
import { setTimeout as sleep } from "node:timers/promises";
import type { Node } from "../../command/parsers/swarm.ts";
import { formatSeconds } from "../../core/duration.ts";
import { HomeportError } from "../../core/problem.ts";
import { backOff, JOB_DEADLINE, STEADY } from "../gate/gate.ts";
import { healthCheckOf } from "../gate/probe.ts";
import { describeLog, inOrder, LOG_LINES } from "../gate/report.ts";
import type { ServiceUnit } from "../units.ts";
import type { Manager, SwarmService, Task } from "./manager.ts";
import { hasEnded, hostOf, isDone, isLive, shortfall } from "./tasks.ts";

/** For a node to be found. */
const SCHEDULING = 15_000;
/** For an image to be pulled, or an old task to stop. */
const PREPARING = 30 * 60_000;
const LOG_TIMEOUT = 5000;

type Subject = Pick<ServiceUnit, "project" | "name" | "kind" | "deadline">;

/** Waits until a service passes, or throws what it saw. The tasks of `before` that had ended are history. */
export async function gateTasks(manager: Manager, subject: Subject, before?: SwarmService): Promise<SwarmService> {
  const history = new Set(before?.tasks.filter(hasEnded).map(({ ID }) => ID));
  const started = Date.now();
  for (let [last, since] = ["", started]; ; await sleep(backOff(started, 1000))) {
    const [service, nodes] = await Promise.all([manager.service(subject.project, subject.name), manager.nodes()]);
    if (!service) throw new HomeportError({ message: `${subject.name} was removed while it was starting` });
    const tasks = service.tasks.filter(({ ID }) => !history.has(ID));
    const state = tasks.map(({ ID, Status }) => ID + Status.State).sort();
    if (state.join() !== last) [last, since] = [state.join(), Date.now()];

    const verdict = judge(subject, { ...service, tasks }, nodes, Date.now() - since);
    if (verdict === "passed") return service;
    if (verdict) throw await failure(manager, subject, verdict, nodes);
  }
}

interface Failure {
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

  const check = healthCheckOf({ Config: service.Spec.TaskTemplate.ContainerSpec });
  const outdated = service.tasks.filter((task) => !task.isCurrent && isLive(task, nodes));
  if (!isJob && outdated.length === 0 && !shortfall(service)) return check || still >= STEADY ? "passed" : undefined;

  const waiting = current.filter((task) => !hasEnded(task) && task.DesiredState !== "shutdown");
  const busy = waiting.find(({ Status }) => Status.State === (isJob ? "running" : "starting"));
  return busy ? overdue(subject, busy, check?.patience, still) : stalled(waiting, outdated, still);
}

function overdue(
  { kind, deadline }: Subject,
  task: Task,
  patience: number | undefined,
  still: number,
): Failure | undefined {
  const limit = deadline ?? (kind === "job" ? JOB_DEADLINE : (patience ?? PREPARING));
  const what = `${kind === "job" ? "did not finish" : "was not healthy"} within ${formatSeconds(limit)}`;
  return still > limit ? { task, what } : undefined;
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
  { task, what }: Failure,
  nodes: readonly Node[],
): Promise<HomeportError> {
  const host = task && hostOf(task, nodes);
  return new HomeportError({
    message: `${kind === "job" ? "the job " : ""}${name} ${what}`,
    hint: task && host && `It was on ${host}. ${describeLog(await lastLogLines(manager, task.ID))}`,
  });
}

/** Of a service or of one task. A node that is lost never answers, hence the limit. */
export async function lastLogLines(manager: Manager, service: string, lines = LOG_LINES): Promise<string> {
  const logs = manager.docker.service.logs({ service, tail: String(lines), timestamps: true, raw: true });
  return inOrder(await logs.run({ timeout: LOG_TIMEOUT }));
}
