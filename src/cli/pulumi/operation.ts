import { execute, type Line } from "../../command/execute.ts";
import { unique } from "../../core/data.ts";
import { HomeportError, type Problem } from "../../core/problem.ts";
import { note, warn } from "../terminal.ts";
import { type Change, changeOf, resourceOf } from "./changes.ts";
import { type EngineEvent, parseEvent } from "./events.ts";
import type { Workspace } from "./workspace.ts";

/** A resource that waits for health holds one of Pulumi's slots, and by default there are only a few. */
const PARALLEL = "--parallel=128";
const ARGUMENTS = {
  // The refresh then runs beside the program. A deploy keeps it first, so that a wrong engine is found before anything is made.
  preview: ["preview", "--run-program"],
  up: ["up", "--yes", "--skip-preview"],
  destroy: ["destroy", "--yes", "--skip-preview"],
} as const;
/** What Pulumi adds to an error that has already said it all. */
const ECHOES = /^(update|preview|destroy) failed$|^homeport: /;

export interface Listener {
  started(change: Change): void;
  ended(change: Change, succeeded: boolean): void;
  /** It needs no change. */
  kept(resource: Pick<Change, "kind" | "name">): void;
  /** A remark of the program's or the provider's. */
  said(message: string): void;
}

/** Runs a Pulumi operation and returns its changes. A failure throws Pulumi's errors, each once. */
export async function runOperation(
  workspace: Workspace,
  operation: keyof typeof ARGUMENTS,
  listener?: Listener,
  {
    flags = [],
    env: more,
  }: { readonly flags?: readonly string[]; readonly env?: Readonly<Record<string, string>> } = {},
): Promise<Change[]> {
  const changes: Change[] = [];
  const errors: string[] = [];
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
    const message = tidy(raw);
    if (!message || ECHOES.test(message) || severity === "debug") return;
    if (severity === "error") errors.push(message);
    else (severity === "warning" ? warn : (listener?.said ?? note))(message);
  };
  const onLine = ({ source, text }: Line): void => {
    const event = (source === "stdout" && parseEvent(text)) || {};
    if (event.diagnosticEvent) onDiagnostic(event.diagnosticEvent);
    else onStep(event);
  };

  const { cwd, env } = workspace.surroundings;
  const argv = [
    "pulumi",
    "--non-interactive",
    "--color=never",
    ...ARGUMENTS[operation],
    ...flags,
    "--json",
    PARALLEL,
    `--stack=${workspace.target.stack}`,
  ];
  const result = await whileInterruptible(() =>
    execute(argv, { cwd, env: { ...env, ...more, PULUMI_ENABLE_STREAMING_JSON_PREVIEW: "true" }, onLine }),
  );
  if (result.ok) return changes;
  if (result.error.kind !== "exit") throw result.error;
  const said =
    errors.length > 0
      ? unique(errors)
      : [result.error.stderr.trim().replace(/^error: /, "") || `pulumi ${operation} failed`];
  throw new HomeportError(said.map((message) => explainLock(message, workspace.target.stack) ?? { message }));
}

function explainLock(said: string, stack: string): Problem | undefined {
  if (!/currently locked|update is currently in progress/i.test(said)) return undefined;
  const holder = /created by (.*)/.exec(said)?.[1];
  return {
    message: `another deploy of ${stack} holds its lock${holder ? `: ${holder}` : ""}`,
    hint: `Wait for it to end. If it was killed, run \`homeport unlock ${stack}\`.`,
  };
}

/** Ctrl-C reaches Pulumi from the terminal, and it then saves its state. Leaving before it has would kill it. */
async function whileInterruptible<T>(work: () => Promise<T>): Promise<T> {
  const wait = (): void => note("Stopping: waiting for the steps under way. Press Ctrl-C again to cut them short.");
  process.on("SIGINT", wait);
  try {
    return await work();
  } finally {
    process.off("SIGINT", wait);
  }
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
