import { once } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import { err, ok, type Result } from "../core/result.ts";
import { parseVersion } from "../core/version.ts";
import type { Values } from "./arguments.ts";
import { type CommandError, NotFoundError } from "./errors.ts";
import { execute, type Output, type RunOptions, type Surroundings } from "./execute.ts";
import type { ToolTable } from "./table.ts";

const QUESTION_TIMEOUT = 30_000;

export interface BindOptions<Globals> extends Surroundings {
  /** How to start the program, such as `["/opt/bin/docker", "compose"]`. By default it is looked for on PATH. */
  readonly program?: string | readonly string[];
  /** The version that guards assume. By default the program is asked, once; `null` turns guards off. */
  readonly version?: string | null;
  /** Flags that go before every subcommand. */
  readonly globals?: Globals;
}

/** A program as it is installed. */
export interface Installation {
  readonly program: readonly string[];
  /** Absent if the program prints none that can be read, as development builds do. */
  readonly version?: string;
}

/** Ties a client to one installed program, and remembers what it has learned about it. */
export class Binding {
  readonly #answers = new Map<string, Promise<Result<Output, CommandError>>>();
  readonly #invocations: ToolTable["invocations"];

  constructor(
    readonly table: ToolTable,
    readonly options: BindOptions<Values> = {},
  ) {
    this.#invocations = options.program === undefined ? table.invocations : [[options.program].flat()];
    if (typeof options.version === "string" && parseVersion(options.version) === undefined) {
      throw new HomeportError({ message: `"${options.version}" is not a version of ${table.name}, such as 1.2.3` });
    }
  }

  readonly detect = once(async (): Promise<Result<Installation, CommandError>> => {
    for (const program of this.#invocations) {
      const answer = await this.#execute([...program, ...this.table.versionArguments], { timeout: QUESTION_TIMEOUT });
      if (answer.ok) return ok({ program, version: parseVersion(answer.value.stdout || answer.value.stderr) });
      if (answer.error.kind === "timeout") return err(answer.error);
    }
    return err(new NotFoundError(this.#invocations.map((program) => program.join(" ")).join(" or ")));
  });

  /** The version to guard against, if there is one. */
  async version(): Promise<string | undefined> {
    const { version } = this.options;
    if (version !== undefined) return version === null ? undefined : parseVersion(version);
    return (await this.detect()).match({ ok: (found) => found.version, err: () => undefined });
  }

  async run(words: readonly string[], options: RunOptions): Promise<Result<Output, CommandError>> {
    const [only, other] = this.#invocations;
    const found = only && !other ? ok({ program: only }) : await this.detect();
    return found.ok ? this.#execute([...found.value.program, ...words], options) : err(found.error);
  }

  /** Runs something that only prints help, once. */
  ask(words: readonly string[]): Promise<Result<Output, CommandError>> {
    const key = words.join("\0");
    const answer = this.#answers.get(key) ?? this.run(words, { timeout: QUESTION_TIMEOUT });
    this.#answers.set(key, answer);
    return answer;
  }

  #execute(argv: readonly string[], options: RunOptions): Promise<Result<Output, CommandError>> {
    const { env, cwd, secrets = [] } = this.options;
    return execute(argv, {
      ...options,
      cwd: options.cwd ?? cwd,
      env: { ...this.table.env, ...env, ...options.env },
      secrets: [...secrets, ...(options.secrets ?? [])],
    });
  }
}
