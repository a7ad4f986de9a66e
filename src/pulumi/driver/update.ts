import type { Installation } from "../../command/binding.ts";
import type { CommandError } from "../../command/errors.ts";
import type { Output, ProcessOptions, RunOptions } from "../../command/execute.ts";
import { execute, type Line } from "../../command/execute.ts";
import type { Coded } from "../../core/codes.ts";
import { unique } from "../../core/data.ts";
import { announceWait, StalledError, withDeadline } from "../../core/deadline.ts";
import { SECOND } from "../../core/duration.ts";
import type { Notices } from "../../core/notices.ts";
import { HomeportError, type Problem } from "../../core/problem.ts";
import type { Result } from "../../core/result.ts";
import { composeVariable } from "../../engine/docker/found-compose.ts";
import { HELD_LOCK, START_EMPTY } from "../../project/config.ts";
import { SILENT_PULUMI } from "../../project/pulumi-cli/run.ts";
import { HEARTBEAT } from "../heartbeat.ts";
import { decodeRemark, type Remark, WANTS_CODES } from "../remarks.ts";
import { type Change, changeOf, resourceOf } from "./changes.ts";
import { type EngineEvent, parseEvent } from "./events.ts";

/** A resource that waits for health holds one of Pulumi's slots, and by default there are only a few. */
const PARALLEL = "--parallel=128";
const ARGUMENTS = {
  // The refresh then runs beside the program. A deploy keeps it first, so that a wrong engine is found before anything is made.
  preview: ["preview", "--run-program"],
  up: ["up", "--yes", "--skip-preview"],
  destroy: ["destroy", "--yes", "--skip-preview"],
  refresh: ["refresh", "--yes", "--skip-preview"],
} as const;
/** The exit codes for SIGHUP, SIGKILL and SIGTERM. */
const KILLED = [129, 137, 143];
const BETWEEN_HEARTBEATS = 10 * SECOND;
const TIME_TO_STOP = 20 * SECOND;
/** What Pulumi adds to an error that has already said it all, and the heartbeat. */
const ECHOES = /^(update|preview|destroy|refresh) failed$|^homeport: /;
/** What Pulumi says of a signal. */
const CANCELED = /^\w+ canceled$/;

export interface Listener {
  started(change: Change): void;
  ended(change: Change, succeeded: boolean): void;
  /** It needs no change. */
  kept(resource: Pick<Change, "kind" | "name">): void;
  /** A remark of the program's or the provider's. */
  said(message: string, coded?: Coded): void;
}

export type UpdateKind = keyof typeof ARGUMENTS;

export interface UpdateOptions {
  readonly listener?: Listener;
  readonly flags?: readonly string[];
  /** The engine has just been found to be as state says. */
  readonly skipsRefresh?: boolean;
  /** The bind mounts that may move to an empty folder. */
  readonly startEmpty?: readonly string[];
  /** The project whose lock on the engine this process holds. */
  readonly lockedProject?: string;
  /** The Compose that this process has found. */
  readonly compose?: Installation;
  /** At the first of these, Pulumi starts no more steps and saves its state. At the second, it ends those under way. */
  readonly interrupts?: readonly AbortSignal[];
}

/** Pulumi's process was killed, so it has not given up its lock. */
export class PulumiKilled extends HomeportError {}

interface PulumiRun extends UpdateOptions {
  readonly stack: string;
  readonly processOptions: ProcessOptions;
  readonly notices: Notices;
  /** After so many milliseconds with no sign of life, Pulumi is ended. */
  readonly silence: number;
}

/** Runs Pulumi and returns its changes. A failure throws Pulumi's errors, each once. */
export async function runUpdate(
  kind: UpdateKind,
  {
    stack,
    processOptions,
    notices,
    listener,
    flags = [],
    skipsRefresh,
    startEmpty,
    lockedProject,
    compose,
    interrupts,
    silence,
  }: PulumiRun,
): Promise<Change[]> {
  const changes: Change[] = [];
  const errors: string[] = [];
  const failures: Remark[] = [];
  /** The steps under way in other providers, which have no heartbeat, and limits of their own. */
  const foreignSteps = new Set<string>();
  const onStep = ({ resourcePreEvent, resOutputsEvent, resOpFailedEvent }: EngineEvent): void => {
    const step = (resourcePreEvent ?? resOutputsEvent ?? resOpFailedEvent)?.metadata;
    const change = step && changeOf(step);
    const resource = step?.op === "same" ? resourceOf(step) : undefined;
    if (resource) listener?.kept(resource);
    if (change && resourcePreEvent) {
      changes.push(change);
      listener?.started(change);
    } else if (change) listener?.ended(change, !resOpFailedEvent);
  };
  const onDiagnostic = ({ message: raw, severity }: NonNullable<EngineEvent["diagnosticEvent"]>): void => {
    const remark = decodeRemark(tidy(raw));
    const { message } = remark;
    if (!message || ECHOES.test(message) || severity === "debug") return;
    if (remark.isFailure) failures.push(remark);
    else if (severity === "error") errors.push(message);
    else if (severity === "warning") notices.warn(message);
    else if (remark.code === "long-wait") announceWait(message);
    else (listener?.said ?? notices.note)(message, remark);
  };
  const onLine = ({ source, text }: Line): void => {
    const event = (source === "stdout" && parseEvent(text)) || {};
    noteForeignStep(foreignSteps, event);
    if (event.diagnosticEvent) onDiagnostic(event.diagnosticEvent);
    else onStep(event);
  };

  const argv = [
    "pulumi",
    "--non-interactive",
    "--color=never",
    ...ARGUMENTS[kind],
    ...flags,
    ...(skipsRefresh ? ["--refresh=false"] : []),
    "--json",
    PARALLEL,
    `--stack=${stack}`,
  ];
  const env = {
    ...processOptions.env,
    PULUMI_ENABLE_STREAMING_JSON_PREVIEW: "true",
    ...(startEmpty && { [START_EMPTY]: startEmpty.join("\n") }),
    ...composeVariable(compose),
    [WANTS_CODES]: "1",
    [HEARTBEAT]: String(Math.min(BETWEEN_HEARTBEATS, silence / 4)),
    [HELD_LOCK]: lockedProject && `${lockedProject} ${process.pid}`,
  };
  const options = { ...processOptions, env, onLine, interrupts };
  const result = await executeWhileAlive(kind, argv, options, { silence, isBusy: () => foreignSteps.size > 0 });
  if (result.ok) return changes;
  if (result.error.kind !== "exit") throw result.error;
  const { exitCode, stderr } = result.error;
  if (KILLED.includes(exitCode)) throw new PulumiKilled({ message: `pulumi ${kind} was killed` });
  const said = errors.length > 0 ? unique(errors) : [stderr.trim().replace(/^error: /, "") || `pulumi ${kind} failed`];
  throw new HomeportError(said.map((message) => explainLock(message, stack) ?? withCode(message, failures)));
}

function withCode(message: string, failures: readonly Remark[]): Problem {
  if (CANCELED.test(message)) return { message, code: "pulumi-cancelled" };
  const { code, fields } = failures.find((one) => message.includes(one.message)) ?? {};
  return { message, code, fields };
}

function executeWhileAlive(
  kind: UpdateKind,
  argv: readonly string[],
  options: RunOptions & Pick<UpdateOptions, "interrupts">,
  { silence, isBusy }: { readonly silence: number; readonly isBusy: () => boolean },
): Promise<Result<Output, CommandError>> {
  const deadline = {
    waitingFor: `\`pulumi ${kind}\``,
    silence,
    announceAfter: 3 * BETWEEN_HEARTBEATS,
    hint: SILENT_PULUMI,
    signal: options.interrupts && afterAll(options.interrupts, kind),
  };
  return withDeadline(deadline, async ({ signal, progressed }) => {
    const timer = setInterval(() => isBusy() && progressed(), SECOND / 2);
    const result = await execute(argv, { ...options, signal, onActivity: progressed }).finally(() =>
      clearInterval(timer),
    );
    signal.throwIfAborted();
    return result;
  }).catch((error) => Promise.reject(error instanceof StalledError ? new PulumiKilled(error.problems) : error));
}

function noteForeignStep(
  underWay: Set<string>,
  { resourcePreEvent, resOutputsEvent, resOpFailedEvent }: EngineEvent,
): void {
  const step = (resourcePreEvent ?? resOutputsEvent ?? resOpFailedEvent)?.metadata;
  if (!step || resourceOf(step) || step.type.startsWith("pulumi:")) return;
  if (resourcePreEvent) underWay.add(step.urn);
  else underWay.delete(step.urn);
}

/** Aborts a while after the last interrupt, for a Pulumi that does not react even to that. */
function afterAll(interrupts: readonly AbortSignal[], kind: UpdateKind): AbortSignal {
  const kill = new AbortController();
  const reason = new PulumiKilled({ message: `pulumi ${kind} did not stop when it was told to, and was killed` });
  interrupts.at(-1)?.addEventListener("abort", () => setTimeout(() => kill.abort(reason), TIME_TO_STOP).unref());
  return kill.signal;
}

function explainLock(said: string, stack: string): Problem | undefined {
  if (!/currently locked|update is currently in progress/i.test(said)) return undefined;
  const holder = /created by (.*)/.exec(said)?.[1];
  return {
    message: `another deploy of ${stack} holds its lock${holder ? `: ${holder}` : ""}`,
    hint: `Wait for it to end. If it was killed, run \`homeport unlock ${stack}\`.`,
  };
}

/** Takes off the layers that Pulumi wraps a provider's error in. */
function tidy(message: string): string {
  return message
    .replace(/<\{%.*?%\}>/g, "")
    .trim()
    .replace(/^1 error occurred:\s+\* /, "")
    .replace(/^Preview failed: /, "")
    .replace(/^pulumi-nodejs:dynamic\/homeport:\w+ resource '.*?' has a problem: /, "");
}
