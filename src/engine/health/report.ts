import type { Container } from "../../command/parsers/docker.ts";
import { coded } from "../../core/codes.ts";
import { formatSeconds } from "../../core/duration.ts";
import { HomeportError, indent, type Problem } from "../../core/problem.ts";
import { replacedService } from "../../stack/plan/rollout.ts";
import type { Printed } from "../docker/api.ts";
import type { Engine } from "../docker/engine.ts";
import type { ProbeResult } from "./probe.ts";
import { lastRunOf } from "./restarts.ts";

export const LOG_LINES = 20;

/** One error with all that there is to know: what happened, what the check last said, and the end of the log. */
export async function failureReport(
  engine: Engine,
  container: Container,
  problem: string | Problem,
  answer?: ProbeResult,
): Promise<HomeportError> {
  const output = answer?.output?.trim().split("\n").slice(-LOG_LINES).join("\n");
  const log = await lastLogLines(engine, container.Id);
  const sections = [
    answer?.outcome && `Last check: ${answer.outcome}${output ? `\n${indent(output)}` : ""}`,
    describeLog(log),
  ];
  return new HomeportError({
    ...(typeof problem === "string" ? { message: problem } : problem),
    hint: sections.filter(Boolean).join("\n"),
  });
}

export function lastLogLines(engine: Engine, container: string, lines = LOG_LINES): Promise<string> {
  return inOrder(engine.docker.containerLog(container, lines));
}

export function describeLog(log: string): string {
  return log ? `Last log lines:\n${indent(log)}` : "Its log is empty.";
}

/** A log's two streams arrive apart. Their timestamps put them back in order. */
export async function inOrder(reading: Promise<Printed>): Promise<string> {
  const log = await reading.catch(() => undefined);
  if (!log) return "(the log cannot be read)";
  const stamped = `${log.stdout}\n${log.stderr}`.split("\n").filter(Boolean).sort();
  return stamped.map((line) => line.replace(/^\S+ ?/, "")).join("\n");
}

/** How a container's process ended. `words` are such as "exited with code 3". */
export async function describeExit(engine: Engine, container: Container): Promise<{ words: string; isClean: boolean }> {
  const { Status, ExitCode, OOMKilled } = container.State;
  // Its restart policy may have been quicker than we were.
  const run =
    Status === "running" ? await lastRunOf(engine, container) : { exitCode: ExitCode, wasOutOfMemory: OOMKilled };
  if (!run) return { words: "exited and was restarted", isClean: false };
  const { exitCode, wasOutOfMemory } = run;
  return wasOutOfMemory
    ? { words: `ran out of memory and was killed (OOM, exit code ${exitCode})`, isClean: false }
    : { words: `exited with code ${exitCode}`, isClean: exitCode === 0 };
}

/** The problem of a service whose check has not passed in time. */
export function notHealthy(name: string, waited: number): Problem {
  const message = `${name} was not healthy within ${formatSeconds(waited)}`;
  return { ...coded("not-healthy", { service: replacedService(name) }), message };
}
