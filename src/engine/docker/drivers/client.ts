import { type ComposeClient, compose } from "../../../../generated/clients/compose.ts";
import { type DockerClient, docker } from "../../../../generated/clients/docker.ts";
import type { Runnable } from "../../../command/command.ts";
import { type CommandError, ExitError } from "../../../command/errors.ts";
import type { Output, RunOptions } from "../../../command/execute.ts";
import type { Parser } from "../../../command/parsers/json.ts";
import type { Wait } from "../../../core/deadline.ts";
import { codeOf, HomeportError } from "../../../core/problem.ts";
import type { Connection } from "../connection.ts";
import { isOnlyGone, UnreachableEngineError } from "../errors.ts";
import { inheritedCompose } from "../found-compose.ts";

const UNREACHABLE =
  /cannot connect to the docker daemon|error during connect|failed to connect to the docker|permission denied while trying to connect/i;

/** Docker's own command line, pointed at one engine. */
export class Client {
  readonly docker: DockerClient;
  readonly compose: ComposeClient;

  constructor(
    readonly folder: string,
    readonly connection: Connection,
  ) {
    // Ctrl-C goes to every process of the terminal, and would kill the very steps that undo what it has interrupted.
    const options = { env: connection.env, detached: true };
    const found = inheritedCompose();
    this.docker = docker.bind({ ...options, cwd: folder });
    this.compose = compose.bind({
      ...options,
      ...(found && { ...found, version: found.version ?? null }),
      // Compose reads its working directory as a URL, where a bare % is an error. It is always told the project's folder.
      cwd: folder.includes("%") ? "/" : folder,
    });
  }

  /** Runs a command that is expected to succeed. */
  async run({ signal, progressed }: Wait, command: Runnable, options: RunOptions = {}): Promise<Output> {
    const result = await command.run({ ...options, signal, onActivity: progressed });
    if (result.ok) return result.value;
    throw this.#explain(result.error);
  }

  /** Runs a command about things that may have gone meanwhile, and returns what it printed of the rest. */
  runOnExisting(wait: Wait, command: Runnable): Promise<Pick<Output, "stdout">> {
    return this.run(wait, command).catch((error) =>
      error instanceof ExitError && isOnlyGone(error) ? error : Promise.reject(error),
    );
  }

  async inspect<T>(
    wait: Wait,
    names: readonly string[],
    command: (names: readonly string[]) => Runnable,
    parser: Parser<T[]>,
  ): Promise<T[]> {
    return names.length === 0 ? [] : parser(await this.runOnExisting(wait, command(names))).unwrap();
  }

  #explain(error: CommandError): HomeportError {
    if (error.kind === "not-found") {
      const message = error.problems[0]?.message ?? "";
      return new HomeportError({ ...codeOf(error), message, hint: "See https://docs.docker.com/engine/install/." });
    }
    const isUnreachable = error.kind === "exit" && UNREACHABLE.test(error.stderr);
    return isUnreachable ? new UnreachableEngineError(this.connection, error.stderr) : error;
  }
}
