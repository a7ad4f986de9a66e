// A container passes the gate when:
//   1. it is a service with a health check, and the check succeeds while its first process is still running;
//   2. it is a service with no check, and it stays running for two seconds;
//   3. it is a job, and it exits with code 0.
// It fails at once if it exits or restarts before then, and otherwise at its deadline.
import { setTimeout as sleep } from "node:timers/promises";
import type { Container } from "../../command/parsers/docker.ts";
import { formatSeconds } from "../../core/duration.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Engine } from "../engine.ts";
import type { ServiceUnit } from "../units.ts";
import { type Answer, type Check, healthCheckOf, probe } from "./probe.ts";
import { describeExit, failureReport } from "./report.ts";

export const STEADY = 2000;
export const JOB_DEADLINE = 30 * 60_000;

/** About what one probe costs the engine, which must also start the containers. */
const PROBE_COST = 45;
const WATCH_INTERVAL = 500;

/** The gates that share the engine's time. */
let underWay = 0;

type Subject = Pick<ServiceUnit, "name" | "kind" | "deadline">;

/** Waits until a container passes, or throws what it saw. Restarts beyond the count in `container` are crashes. */
export async function gate(engine: Engine, subject: Subject, container: Container): Promise<void> {
  const finished = new AbortController();
  const watch = new Watch(engine, subject.name, container, finished.signal);
  underWay++;
  try {
    await (subject.kind === "job" ? awaitSuccess(engine, subject, watch) : awaitHealth(engine, subject, watch));
  } finally {
    underWay--;
    finished.abort();
  }
}

async function awaitSuccess(engine: Engine, { name, deadline = JOB_DEADLINE }: Subject, watch: Watch): Promise<void> {
  const ended = await Promise.race([watch.untilEnded(hasGivenUp), watch.pause(deadline)]);
  if (ended?.State.ExitCode === 0) return;
  if (ended) throw await failureReport(engine, ended, `the job ${name} ${await describeExit(engine, ended)}`);
  await engine.runOnExisting(engine.docker.container.stop({ containers: watch.container.Id }));
  throw await failureReport(
    engine,
    watch.container,
    `the job ${name} did not finish within ${formatSeconds(deadline)}, and was stopped`,
  );
}

/** A job that restarts on failure has not ended until its policy says so. */
function hasGivenUp({ State }: Container): boolean {
  return State.Status !== "running" && State.Status !== "restarting";
}

async function awaitHealth(engine: Engine, subject: Subject, watch: Watch): Promise<void> {
  const check = healthCheckOf(watch.container);
  const deadline = subject.deadline ?? check?.patience ?? STEADY;
  const answers: Answer[] = [];
  const waiting = check ? probeUntil(engine, watch, check, Date.now() + deadline, answers) : watch.pause(STEADY);
  // A last look, because a check may have been answered by a process that has since died.
  const ended = await Promise.race([watch.untilEnded(undefined, WATCH_INTERVAL), waiting.then(() => watch.ended())]);
  if (ended) {
    const [exit, said] = [await describeExit(engine, ended), answers.findLast(isTheChecksOwn)];
    throw await failureReport(
      engine,
      ended,
      `${subject.name} ${exit}${exit.endsWith(" code 0") ? ". If it is meant to finish, make it a job" : ""}`,
      said,
    );
  }
  if (!check || answers.at(-1)?.passed) return;
  throw await failureReport(
    engine,
    watch.container,
    `${subject.name} was not healthy within ${formatSeconds(deadline)}`,
    answers.at(-1),
  );
}

/** A check that was cut off by its container's death, or came after it, says nothing of its own. */
function isTheChecksOwn({ outcome, output = "" }: Answer): boolean {
  return (
    outcome !== "exit code 137" && !/is not running|is restarting|state improper|OCI runtime exec failed/.test(output)
  );
}

async function probeUntil(
  engine: Engine,
  watch: Watch,
  check: Check,
  deadline: number,
  answers: Answer[],
): Promise<void> {
  for (
    const started = Date.now();
    !watch.signal.aborted;
    await watch.pause(Math.min(backOff(started), deadline - Date.now()))
  ) {
    const answer = await probe(engine, watch.container.Id, check, watch.signal);
    if (watch.signal.aborted) return;
    answers.push(answer);
    if (answer.passed || Date.now() >= deadline) return;
  }
}

/** Quick at first if few are waiting, and then a fifth of the time that has passed. */
export function backOff(started: number, longest = 2000): number {
  return Math.min(longest, Math.max(100, underWay * PROBE_COST, (Date.now() - started) / 5));
}

/** Watches one container for the end of its process. */
class Watch {
  constructor(
    private readonly engine: Engine,
    private readonly name: string,
    readonly container: Container,
    readonly signal: AbortSignal,
  ) {}

  /** The container, if its process has ended. */
  async ended(): Promise<Container | undefined> {
    const [now] = await this.engine.containers([this.container.Id]);
    if (!now) throw new HomeportError({ message: `the container of ${this.name} was removed while it was starting` });
    return now.State.Status !== "running" || now.RestartCount > this.container.RestartCount ? now : undefined;
  }

  async untilEnded(counts = (_: Container): boolean => true, interval?: number): Promise<Container | undefined> {
    for (const started = Date.now(); ; ) {
      await this.pause(interval ?? backOff(started, WATCH_INTERVAL));
      const ended = this.signal.aborted ? undefined : await this.ended();
      if (this.signal.aborted || (ended && counts(ended))) return ended;
    }
  }

  async pause(milliseconds: number): Promise<undefined> {
    await sleep(Math.max(0, milliseconds), undefined, { signal: this.signal }).catch(() => {});
    return undefined;
  }
}
