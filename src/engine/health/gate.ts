// A container passes the gate when:
//   1. it is a service with a health check, and the check succeeds while its first process is still running;
//   2. it is a service with no check, and it stays running for two seconds;
//   3. it is a job, and it exits with code 0.
// A service must also listen on the ports that others are sent to. It fails at once if it exits before then, and otherwise at
// its deadline. One with no check may restart for a while, if what it needs may still be starting.
import type { Container } from "../../command/parsers/docker.ts";
import { formatSeconds } from "../../core/duration.ts";
import { pollUntil } from "../../core/poll.ts";
import type { HomeportError } from "../../core/problem.ts";
import type { Engine } from "../docker/engine.ts";
import type { ServiceUnit } from "../units.ts";
import { untilListening } from "./port-gate.ts";
import { type HealthCheck, healthCheckOf, type ProbeResult, probe } from "./probe.ts";
import { describeExit, failureReport, notHealthy } from "./report.ts";
import { backOff, Watch } from "./watch.ts";

export const STEADY = 2000;
export const JOB_DEADLINE = 30 * 60_000;
/** How long a service with no check may go on crashing while it waits for another. */
export const CRASH_DEADLINE = 60_000;
/** From here on, an exit code says that a command could not be started, or was killed. */
const NOT_RUN = 125;
const STEADY_AFTER_CRASH = 5000;

type Subject = Pick<ServiceUnit, "name" | "kind" | "deadline" | "listens">;

interface GateOptions {
  readonly signal?: AbortSignal;
  /** Whether another service has only just started, and nothing shows that it is ready. */
  readonly isAnotherStarting?: () => boolean;
}

/** Waits until a container passes, or throws what it saw. Restarts beyond the count in `container` are crashes. */
export function gate(engine: Engine, subject: Subject, container: Container, options: GateOptions = {}): Promise<void> {
  const watched = { engine, name: subject.name, container };
  const check = healthCheckOf(container);
  if (subject.kind === "job") return Watch.during(watched, options.signal, (watch) => awaitSuccess(subject, watch));
  if (check) return Watch.during(watched, options.signal, (watch) => awaitHealth(subject, watch, check));
  return awaitSteadiness(engine, subject, container, options);
}

async function awaitSuccess({ name, deadline = JOB_DEADLINE }: Subject, watch: Watch): Promise<void> {
  const { engine } = watch;
  const ended = await Promise.race([watch.untilEnded(hasGivenUp), watch.pause(deadline)]);
  if (ended?.State.ExitCode === 0) return;
  if (ended) throw await failureReport(engine, ended, `the job ${name} ${(await describeExit(engine, ended)).words}`);
  await engine.docker.stopContainers([watch.container]);
  throw await failureReport(
    engine,
    watch.container,
    `the job ${name} did not finish within ${formatSeconds(deadline)}, and was stopped`,
  );
}

/** A container that restarts on failure has not ended until its policy says so. */
function hasGivenUp({ State }: Container): boolean {
  return State.Status !== "running" && State.Status !== "restarting";
}

async function awaitHealth({ name, deadline, listens = [] }: Subject, watch: Watch, check: HealthCheck): Promise<void> {
  const { engine, container } = watch;
  const answers: ProbeResult[] = [];
  const judge = async (): Promise<HomeportError | undefined> => {
    const waited = await probeUntilOverdue(watch, check, deadline, answers);
    if (waited === undefined) return untilListening(watch, { ports: listens, deadline, hasPassedCheck: true });
    return failureReport(engine, container, notHealthy(name, waited), answers.at(-1));
  };
  const verdict = judge();
  const ended = await watch.endedBefore(verdict);
  const failure = await (ended ? crashReport(watch, ended, answers.findLast(isTheChecksOwn)) : verdict);
  if (failure) throw failure;
}

/** Returns how long the check had, if it never passed. Unless the stack sets a deadline, it has as long as Docker gives it. */
async function probeUntilOverdue(
  watch: Watch,
  check: HealthCheck,
  deadline: number | undefined,
  answers: ProbeResult[],
): Promise<number | undefined> {
  const started = Date.now();
  const limit = deadline ?? check.patience;
  while (!watch.signal.aborted) {
    const answer = await probe(watch.engine, watch.container.Id, check, watch.signal);
    if (watch.signal.aborted || answer.passed) break;
    // In a container that has ended, the answer is the engine's refusal.
    if (!(await watch.ended())) answers.push(answer);
    const waited = Date.now() - started;
    const isExtended = async (): Promise<boolean> =>
      deadline === undefined && waited < check.longestPatience && (await isEngineUndecided(watch));
    if (waited >= limit && !(await isExtended())) return deadline ?? Math.max(limit, Math.floor(waited / 1000) * 1000);
    await watch.pause(Math.min(backOff(started), waited < limit ? limit - waited : Number.POSITIVE_INFINITY));
  }
  return undefined;
}

/** Docker starts an interval when a check has ended, so a check that blocks has longer. Podman may never run one. */
async function isEngineUndecided(watch: Watch): Promise<boolean> {
  const { Health } = (await watch.current()).State;
  return Health?.Status === "starting" && (Boolean(Health.Log?.length) || !(await watch.engine.isPodman()));
}

/** The engine learns of a container's death a moment late. Until then, a check there is killed or cannot be started. */
function isTheChecksOwn({ exitCode = 0 }: ProbeResult): boolean {
  return exitCode < NOT_RUN;
}

/** Under Compose, a service that exits until its database is ready simply restarts. So it may here. */
async function awaitSteadiness(
  engine: Engine,
  { name, deadline, listens = [] }: Subject,
  first: Container,
  { signal, isAnotherStarting }: GateOptions,
): Promise<void> {
  const limit = Date.now() + (deadline ?? CRASH_DEADLINE);
  const mayRestart = (): boolean => Date.now() < limit && Boolean(isAnotherStarting?.());
  let container: Container | undefined = first;
  while (container) {
    const steady = container === first ? STEADY : STEADY_AFTER_CRASH;
    container = await Watch.during({ engine, name, container }, signal, async (watch) => {
      const verdict = untilListening(watch, { ports: listens, deadline, hasPassedCheck: false });
      const ended = await watch.endedBefore(Promise.all([watch.pause(steady), verdict]));
      const restarted = ended && (await untilRestarted(watch, mayRestart, limit));
      if (restarted) return restarted;
      const failure = await (ended ? crashReport(watch, ended) : verdict);
      if (failure) throw failure;
      return undefined;
    });
  }
}

/** The container once it runs again. Nothing, if it stays down or may not restart. */
async function untilRestarted(watch: Watch, mayRestart: () => boolean, limit: number): Promise<Container | undefined> {
  let now: Container | undefined;
  const isSettled = async (): Promise<boolean> => {
    now = mayRestart() && !watch.signal.aborted ? await watch.current() : undefined;
    return now?.State.Status !== "restarting";
  };
  await pollUntil(isSettled, { interval: 500, timeout: limit - Date.now() });
  return now?.State.Status === "running" ? now : undefined;
}

async function crashReport({ engine, name }: Watch, ended: Container, answer?: ProbeResult): Promise<HomeportError> {
  const { words, isClean } = await describeExit(engine, ended);
  const advice = isClean ? ". If it is meant to finish, make it a job" : "";
  return failureReport(engine, ended, `${name} ${words}${advice}`, answer);
}
