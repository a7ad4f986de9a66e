import { once } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import { err, ok, type Result } from "../core/result.ts";
import { compareVersions, parseVersion } from "../core/version.ts";
import { toWords, type Values } from "./arguments.ts";
import { type CommandError, NotFoundError } from "./errors.ts";
import { execute, type Output, type ProcessOptions, type RunOptions } from "./execute.ts";
import type { Syntax, ToolTable } from "./table.ts";

const QUESTION_TIMEOUT = 60_000;

export interface BindOptions<Globals> extends ProcessOptions {
  /** How to start the program, such as `["/opt/bin/docker", "compose"]`. By default it is looked for on PATH. */
  readonly program?: string | readonly string[];
  /** The version that guards assume. By default the program is asked, once; `null` turns guards off. */
  readonly version?: string | null;
  /** Flags that go before every subcommand. */
  readonly globals?: Globals;
  /** Gets the warning about a legacy version. By default it goes to standard error. */
  readonly onWarning?: (message: string) => void;
}

/** A program as it is installed. */
export interface Installation {
  readonly program: readonly string[];
  /** Absent if the program prints none that can be read, as development builds do. */
  readonly version?: string;
}

/** Ties a client to one installed program, and remembers what it has learned about it. */
export class Binding {
  readonly invocations: ToolTable["invocations"];
  /** For a plugin, the words that lead to it: its host's global flags, and its name. */
  readonly prefix: readonly string[];
  readonly #answers = new Map<string, Promise<Result<Output, CommandError>>>();

  constructor(
    readonly table: ToolTable,
    readonly options: BindOptions<Values> = {},
    host?: Binding,
  ) {
    this.invocations =
      options.program === undefined ? (host?.invocations ?? table.invocations) : [[options.program].flat()];
    this.prefix =
      host && options.program === undefined ? [...host.globalWords(host.options.globals ?? {}), table.name] : [];
    if (typeof options.version === "string" && parseVersion(`${options.version}.0`) === undefined) {
      throw new HomeportError({ message: `"${options.version}" is not a version of ${table.name}, such as 1.2.3` });
    }
  }

  readonly detect = once(async (): Promise<Result<Installation, CommandError>> => {
    for (const program of this.invocations) {
      const answer = await this.#execute([...program, ...this.prefix, ...this.table.versionArguments], {
        timeout: QUESTION_TIMEOUT,
      });
      if (answer.ok) {
        return ok({ program, version: parseVersion(answer.value.stdout) ?? parseVersion(answer.value.stderr) });
      }
      if (answer.error.kind === "timeout") return err(answer.error);
    }
    return err(
      new NotFoundError(
        this.invocations.map((program) => [...program, ...this.prefix.slice(-1)].join(" ")).join(" or "),
      ),
    );
  });

  /** The version to guard against, if there is one. */
  async version(): Promise<string | undefined> {
    const { version } = this.options;
    if (version !== undefined) return version === null ? undefined : parseVersion(`${version}.0`);
    return (await this.detect()).match({ ok: (found) => found.version, err: () => undefined });
  }

  /** How the installed version reads its arguments. For a legacy one this warns, once. */
  readonly syntax = once(async (): Promise<Syntax> => {
    const { legacy, syntax, name } = this.table;
    const version = legacy && (await this.version());
    if (!legacy || !version || compareVersions(version, legacy.before) >= 0) return syntax;
    const { onWarning = (message) => process.stderr.write(`WARNING: ${message}\n`) } = this.options;
    onWarning(`found ${name} ${version}. ${legacy.warning}`);
    return legacy.syntax;
  });

  globalWords(globals: Values, syntax = this.table.syntax): string[] {
    return toWords(this.table.name, { flags: this.table.commands[""]?.flags }, globals, syntax);
  }

  async run(words: readonly string[], options: RunOptions): Promise<Result<Output, CommandError>> {
    const [only, other] = this.invocations;
    const found = only && !other && this.prefix.length === 0 ? ok({ program: only }) : await this.detect();
    return found.ok ? this.#execute([...found.value.program, ...words], options) : err(found.error);
  }

  /** Runs something that only prints help, once. */
  ask(words: readonly string[]): Promise<Result<Output, CommandError>> {
    const key = words.join("\0");
    const answer = this.#answers.get(key) ?? this.run([...this.prefix, ...words], { timeout: QUESTION_TIMEOUT });
    this.#answers.set(key, answer);
    return answer;
  }

  #execute(argv: readonly string[], options: RunOptions): Promise<Result<Output, CommandError>> {
    const { env, cwd, detached, secrets = [] } = this.options;
    return execute(argv, {
      detached,
      ...options,
      cwd: options.cwd ?? cwd,
      env: { ...this.table.env, ...env, ...options.env },
      secrets: [...secrets, ...(options.secrets ?? [])],
    });
  }
}
