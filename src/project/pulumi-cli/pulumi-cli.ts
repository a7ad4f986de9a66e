import type { Output, ProcessOptions, RunOptions } from "../../command/execute.ts";
import type { Notices } from "../../core/notices.ts";
import { codeOf, HomeportError } from "../../core/problem.ts";
import { findBackend, hasState, prepareBackend, unusedState } from "../backend.ts";
import { damagedState } from "../damaged-state.ts";
import { checkPassphrase } from "../passphrase.ts";
import type { Project } from "../project.ts";
import { findPulumi } from "./install.ts";
import { runPulumi } from "./run.ts";
import { assertPulumiIsRecent } from "./version.ts";

/** The `pulumi` command, for one stack. */
export class PulumiCli {
  readonly processOptions: ProcessOptions;

  /** With no `env`, it is for a process that Pulumi has started, which has the backend and the passphrase from there. */
  constructor(
    private readonly project: Project,
    readonly stack: string,
    env?: ProcessOptions["env"],
  ) {
    this.processOptions = { cwd: project.folder, env };
  }

  /** Sets up whatever is missing: the program, the backend, the passphrase and the stack itself. */
  static async setUp(project: Project, stack: string, notices: Notices): Promise<PulumiCli> {
    assertStackName(stack);
    const PATH = (await findPulumi({ download: true, note: notices.note })).unwrap();
    await Promise.all([assertPulumiIsRecent(PATH), checkPassphrase(project, stack)]);
    const env = { PATH, PULUMI_SKIP_UPDATE_CHECK: "true", ...(await prepareBackend(project, stack)) };
    const cli = new PulumiCli(project, stack, env);
    const warning = await unusedState(project, stack);
    if (warning) notices.warn(warning);
    // Where state is a folder, a look at it spares a start of Pulumi.
    if (!hasState((await findBackend(project)).folder, project, stack)) await cli.#createIfMissing();
    return cli;
  }

  /** Runs a short command on the stack. */
  run(words: readonly string[], options?: RunOptions): Promise<Output> {
    const end = words.includes("--") ? words.indexOf("--") : words.length;
    return this.#runAsGiven(words.toSpliced(end, 0, `--stack=${this.stack}`), options);
  }

  /** The error to show for a command that has failed. Pulumi's own does not say which file it could not read. */
  async explain(failure: unknown): Promise<unknown> {
    return (await damagedState(this.project, this.stack, failure)) ?? failure;
  }

  #runAsGiven(words: readonly string[], options?: RunOptions): Promise<Output> {
    return runPulumi(words, { ...this.processOptions, ...options }).catch(async (error) => {
      throw await this.explain(error);
    });
  }

  /** A command that names no stack takes the selected one. So among several, only the user may select. */
  async #createIfMissing(): Promise<void> {
    const { project, stack } = this;
    if (project.stacks().every((name) => name === stack)) {
      await this.#runAsGiven(["stack", "select", "--create", "--", stack]);
      return;
    }
    await this.run(["stack", "--show-name"]).catch((error) => {
      if (codeOf(error).code !== "pulumi-no-stack") throw error;
      return this.#runAsGiven(["stack", "init", "--no-select", "--", stack]);
    });
  }
}

export function assertStackName(stack: string): void {
  if (/^[\w.-]{1,100}$/.test(stack)) return;
  throw new HomeportError({
    message: `"${stack}" cannot be the name of a Pulumi stack`,
    hint: 'Name the file with letters, digits, ".", "_" and "-".',
  });
}
