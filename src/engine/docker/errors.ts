import { ExitError } from "../../command/errors.ts";
import { coded } from "../../core/codes.ts";
import { formatDuration } from "../../core/duration.ts";
import { codeOf, HomeportError } from "../../core/problem.ts";
import type { Connection } from "./connection.ts";

/** An engine that cannot be reached must never pass for one that is empty, or for a failed check. So this is no `ExitError`. */
export abstract class EngineError extends HomeportError {}

export class UnreachableEngineError extends EngineError {
  /** `said` is what Docker's client printed. */
  constructor({ url, env, isForwarded }: Connection, said: string) {
    const setting =
      env.DOCKER_HOST === undefined
        ? "point DOCKER_HOST at the engine"
        : "correct the stack's homeport:host, or HOMEPORT_HOST";
    super(
      isForwarded
        ? {
            code: "engine-unreachable",
            message: `lost the connection to ${url}`,
            hint: "Either the link dropped, or the engine there stopped. Once it is back, `up` carries on from what was left.",
          }
        : {
            code: "engine-unreachable",
            message: "cannot reach the Docker engine",
            hint: `${said.trim().split("\n")[0]}\nStart Docker, or ${setting}. \`homeport doctor\` shows what is found.`,
          },
    );
  }
}

export class SilentEngineError extends EngineError {
  constructor(engine: string, waited: number) {
    super({
      ...coded("engine-silent", { milliseconds: waited }),
      message: `${engine} has not answered for ${formatDuration(waited)}`,
      hint: "It may be stuck, or its host may be short of memory. Once `docker ps` answers there, run this again.",
    });
  }
}

/** Whether a call was given up. Whoever would pass over a failure and try again must not do so after such a wait. */
export function isUnanswered(error: unknown): boolean {
  const { code } = codeOf(error);
  return code === "engine-silent" || code === "stalled";
}

/** The refusals that homeport acts on, in the words of Docker and of Podman. */
const REFUSALS = {
  gone: /no such (container|object|image|volume|network|service|task|config|secret)|(network|service|task|config|secret)( \S+)? not found|nothing found in stack/i,
  "no-such-file": /could not find the file|no such file|not a directory/i,
  /** Some releases cannot follow one when they copy files. Told so about the root, Docker's client says that it is no folder. */
  "absolute-link": /path escapes from parent|mkdirat \S+: file exists|:\/" must be a directory/,
  "being-removed": /is already in progress/,
  "no-addresses": /address pools|non-overlapping/,
  "subnet-taken": /overlaps/,
  "network-in-use": /in use by service/,
  /** A node or a service of a swarm has changed since the client read it. */
  stale: /update out of sequence/,
} as const;

export type Refusal = keyof typeof REFUSALS;

/** Whether the engine has refused a call: for one of these reasons, if any are given. */
export function isRefusal(error: unknown, ...reasons: readonly Refusal[]): error is ExitError {
  if (!(error instanceof ExitError)) return false;
  return reasons.length === 0 || reasons.some((reason) => REFUSALS[reason].test(error.stderr));
}

/** Whether all that went wrong is that some of the things which a call names are not there. */
export function isOnlyGone({ stderr }: ExitError): boolean {
  return stderr
    .trim()
    .split("\n")
    .every((line) => REFUSALS.gone.test(line));
}

/** Why the engine refused a call, or nothing if it did not. Any other failure is thrown. */
export function refusalOf(call: Promise<unknown>): Promise<ExitError | undefined> {
  return call.then(
    () => undefined,
    (error) => (isRefusal(error) ? error : Promise.reject(error)),
  );
}

/** The path that kept a container from being made, if that is what an error is about. */
export function missingPathIn(error: unknown): string | undefined {
  const missing = /source path does not exist: (.+?)\.?$|statfs (.+): no such file/m;
  const [, ofDocker, ofPodman] = (isRefusal(error) && missing.exec(error.stderr)) || [];
  return (ofDocker ?? ofPodman)?.replace(/^\/host_mnt(?=\/)/, "");
}
