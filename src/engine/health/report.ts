import type { Container } from "../../command/parsers/docker.ts";
import { HomeportError, indent } from "../../core/problem.ts";
import type { Printed } from "../docker/api.ts";
import type { Engine } from "../docker/engine.ts";
import type { ProbeResult } from "./probe.ts";
import { lastRunOf } from "./restarts.ts";

export const LOG_LINES = 20;

/** One error with all that there is to know: what happened, what the check last said, and the end of the log. */
export async function failureReport(
  engine: Engine,
  container: Container,
  message: string,
  answer?: ProbeResult,
): Promise<HomeportError> {
  const output = answer?.output?.trim().split("\n").slice(-LOG_LINES).join("\n");
  const log = await lastLogLines(engine, container.Id);
  const sections = [
    answer?.outcome && `Last check: ${answer.outcome}${output ? `\n${indent(output)}` : ""}`,
    describeLog(log),
  ];
  return new HomeportError({ message, hint: sections.filter(Boolean).join("\n") });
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

/** How a container's process ended, as in "exited with code 3". */
export async function describeExit(engine: Engine, container: Container): Promise<string> {
  const { Status, ExitCode, OOMKilled } = container.State;
  // Its restart policy may have been quicker than we were.
  const run =
    Status === "running" ? await lastRunOf(engine, container) : { exitCode: ExitCode, wasOutOfMemory: OOMKilled };
  if (!run) return "exited and was restarted";
  const { exitCode, wasOutOfMemory } = run;
  return wasOutOfMemory
    ? `ran out of memory and was killed (OOM, exit code ${exitCode})`
    : `exited with code ${exitCode}`;
}
