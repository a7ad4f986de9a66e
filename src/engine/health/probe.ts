import type { Container } from "../../command/parsers/docker.ts";
import { StalledError } from "../../core/deadline.ts";
import { formatSeconds } from "../../core/duration.ts";
import type { Engine } from "../docker/engine.ts";

export interface Probe {
  readonly command: readonly string[];
  readonly timeout: number;
}

export interface HealthCheck extends Probe {
  /** How long Docker gives a container whose check fails at once, before it calls it unhealthy. */
  readonly patience: number;
  /** The same for a check that runs into its timeout every time. */
  readonly longestPatience: number;
}

export interface ProbeResult {
  readonly passed: boolean;
  /** How it failed, as in "exit code 1". */
  readonly outcome?: string;
  readonly exitCode?: number;
  readonly output?: string;
}

const DOCKER_DEFAULTS = { interval: 30_000, timeout: 30_000, retries: 3 };

/** A container's check, which may be its image's. */
export function healthCheckOf({
  Config,
}: {
  readonly Config: Pick<Container["Config"], "Healthcheck" | "Shell">;
}): HealthCheck | undefined {
  const { Test: [form, ...words] = [], Interval, Timeout, StartPeriod, Retries } = Config.Healthcheck ?? {};
  if (form !== "CMD" && form !== "CMD-SHELL") return undefined;
  const milliseconds = (nanoseconds = 0): number => nanoseconds / 1e6;
  const interval = milliseconds(Interval) || DOCKER_DEFAULTS.interval;
  const timeout = milliseconds(Timeout) || DOCKER_DEFAULTS.timeout;
  const retries = Retries || DOCKER_DEFAULTS.retries;
  return {
    command: form === "CMD" ? words : [...(Config.Shell ?? ["/bin/sh", "-c"]), ...words],
    timeout,
    patience: milliseconds(StartPeriod) + retries * interval,
    longestPatience: milliseconds(StartPeriod) + (retries + 1) * (interval + timeout),
  };
}

/** What starting `docker exec` may cost on a busy or distant engine. It is not the check's own time. */
const EXEC_ALLOWANCE = 2000;

/** Runs a check once, now, and not when Docker's timer next fires. */
export async function probe(
  engine: Engine,
  container: string,
  check: Probe,
  signal?: AbortSignal,
): Promise<ProbeResult> {
  try {
    const { exitCode, output } = await engine.docker.check(
      container,
      check.command,
      check.timeout + EXEC_ALLOWANCE,
      signal,
    );
    return exitCode === 0 ? { passed: true } : { passed: false, outcome: `exit code ${exitCode}`, exitCode, output };
  } catch (error) {
    if (!(error instanceof StalledError || signal?.aborted)) throw error;
    return { passed: false, outcome: `no answer within ${formatSeconds(check.timeout)}` };
  }
}

/** Docker also calls a container unhealthy for one interval after a pause, so its word is put to the test. */
export async function isUnhealthy(engine: Engine, container: Container): Promise<boolean> {
  const check = container.State.Health?.Status === "unhealthy" && healthCheckOf(container);
  return check ? !(await probe(engine, container.Id, check)).passed : false;
}

export async function isUpAndHealthy(engine: Engine, container: Container): Promise<boolean> {
  return container.State.Status === "running" && !(await isUnhealthy(engine, container));
}

export async function areHealthy(engine: Engine, containers: readonly Container[]): Promise<boolean> {
  const verdicts = await Promise.all(containers.map((container) => isUpAndHealthy(engine, container)));
  return verdicts.length > 0 && verdicts.every(Boolean);
}
