import type { Container } from "../../command/parsers/docker.ts";
import { formatSeconds } from "../../core/duration.ts";
import type { Engine } from "../engine.ts";

export interface Check {
  readonly command: readonly string[];
  readonly timeout: number;
}

export interface Answer {
  readonly passed: boolean;
  /** How it failed, as in "exit code 1". */
  readonly outcome?: string;
  readonly output?: string;
}

const DOCKER_DEFAULTS = { interval: 30_000, timeout: 30_000, retries: 3 };

/** A container's check, which may be its image's, and how long Docker would give it before calling it unhealthy. */
export function healthCheckOf({
  Config,
}: {
  readonly Config: Pick<Container["Config"], "Healthcheck" | "Shell">;
}): (Check & { readonly patience: number }) | undefined {
  const { Test: [form, ...words] = [], Interval, Timeout, StartPeriod, Retries } = Config.Healthcheck ?? {};
  if (form !== "CMD" && form !== "CMD-SHELL") return undefined;
  const milliseconds = (nanoseconds = 0): number => nanoseconds / 1e6;
  return {
    command: form === "CMD" ? words : [...(Config.Shell ?? ["/bin/sh", "-c"]), ...words],
    timeout: milliseconds(Timeout) || DOCKER_DEFAULTS.timeout,
    patience:
      milliseconds(StartPeriod) +
      (Retries || DOCKER_DEFAULTS.retries) * (milliseconds(Interval) || DOCKER_DEFAULTS.interval),
  };
}

/** What starting `docker exec` may cost on a busy or distant engine. It is not the check's own time. */
const EXEC_ALLOWANCE = 2000;

/** Runs a check once, now, and not when Docker's timer next fires. */
export async function probe(engine: Engine, container: string, check: Check, signal?: AbortSignal): Promise<Answer> {
  const [command = "", ...args] = check.command;
  const result = await engine.docker.container
    .exec({ container, command, args })
    .run({ timeout: check.timeout + EXEC_ALLOWANCE, signal });
  if (result.ok) return { passed: true };
  const { error } = result;
  engine.assertReachable(error);
  if (error.kind === "exit") {
    return { passed: false, outcome: `exit code ${error.exitCode}`, output: error.stdout + error.stderr };
  }
  return { passed: false, outcome: `no answer within ${formatSeconds(check.timeout)}` };
}
