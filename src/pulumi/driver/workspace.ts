import { join, relative } from "node:path";
import { execute, type ProcessOptions } from "../../command/execute.ts";
import { HOUR, MINUTE } from "../../core/duration.ts";
import type { Notices } from "../../core/notices.ts";
import { packageFolder } from "../../core/package-folder.ts";
import { findBackend } from "../../project/backend.ts";
import { CONFIG, NO_HOST } from "../../project/config.ts";
import { shortName } from "../../project/default-stack.ts";
import { cacheFolder } from "../../project/pulumi-cli/install.ts";
import type { PulumiCli } from "../../project/pulumi-cli/pulumi-cli.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import type { StackConfig } from "../../project/stack-config.ts";
import type { State } from "../kinds/kind.ts";
import type { Change } from "./changes.ts";
import { type Checkpoint, exportState, resourceOutputs, type StateOptions } from "./checkpoint.ts";
import { type LastDeploy, lastDeployIn } from "./last-deploy.ts";
import { hasLockFile, readStateFile } from "./local-files.ts";
import type { PulumiStack } from "./pulumi-stack.ts";
import { runsStandardProgram } from "./standard-program.ts";
import type { UpdateKind, UpdateOptions } from "./update.ts";
import { PulumiKilled, runUpdate } from "./update.ts";

/** How long an update may show no sign of life. */
const SILENCE = 2 * MINUTE;
/** A program of the user's own, or another homeport's, may have no heartbeat. */
const SILENCE_OF_OWN_PROGRAM = HOUR;

/** A Pulumi stack with all its set-up done. */
export class Workspace implements PulumiStack {
  readonly config: StackConfig;
  /** For the commands that run the program or the provider. */
  readonly #processOptions: ProcessOptions;

  private constructor(
    private readonly stack: SelectedStack,
    private readonly cli: PulumiCli,
    private readonly notices: Notices,
  ) {
    this.config = stack.pulumiConfig;
    const env = {
      ...cli.processOptions.env,
      // Without the host, a refresh would go to the address of the last deploy.
      HOMEPORT_HOST: stack.destination.host ?? NO_HOST,
      ...(runsStandardProgram(stack.project, stack.name) && quickStart()),
    };
    this.#processOptions = { ...cli.processOptions, env };
  }

  static async open(stack: SelectedStack, notices: Notices): Promise<Workspace> {
    const { fileToConfigure, folder } = stack;
    const workspace = new Workspace(stack, await stack.pulumiCli(notices), notices);
    if (fileToConfigure) await workspace.config.set(CONFIG.file, relative(folder, fileToConfigure), { secret: false });
    return workspace;
  }

  async update(kind: UpdateKind, options: UpdateOptions = {}): Promise<Change[]> {
    const { stack, notices } = this;
    const silence = runsStandardProgram(stack.project, stack.name) ? SILENCE : SILENCE_OF_OWN_PROGRAM;
    try {
      return await runUpdate(kind, {
        ...options,
        silence,
        stack: stack.name,
        processOptions: this.#processOptions,
        notices,
      });
    } catch (error) {
      if (error instanceof PulumiKilled && kind !== "preview") await this.cancel().catch(() => {});
      throw await this.cli.explain(error);
    }
  }

  async state(options: StateOptions = {}): Promise<State[]> {
    return resourceOutputs(await this.#checkpoint(options));
  }

  async lastDeploy(signal?: AbortSignal): Promise<LastDeploy | undefined> {
    const { project, name } = this.stack;
    const { folder } = await findBackend(project);
    if (!runsStandardProgram(project, name) || (folder && hasLockFile(folder, project, name))) return undefined;
    return lastDeployIn(await this.#checkpoint({ secrets: true, signal }));
  }

  async #checkpoint(options: StateOptions): Promise<Checkpoint> {
    const { project, name } = this.stack;
    const { folder } = await findBackend(project);
    return (folder && (await readStateFile(folder, project, name, options))) || exportState(this.cli, options);
  }

  async cancel(): Promise<void> {
    await this.cli.run(["cancel", "--yes"]);
  }

  async forget(): Promise<void> {
    await this.cli.run(["state", "delete", "--all", "--yes"]);
  }

  /** Gives Pulumi this process's input and output, so it ends when the user says. Returns its exit code. */
  async runInTerminal(words: readonly string[]): Promise<number> {
    const { name } = this.stack;
    // Another stack must not be sent to this one's engine.
    const { env, cwd } = (stackNamedIn(words) ?? name) === name ? this.#processOptions : this.cli.processOptions;
    const result = await execute(["pulumi", ...words], { env: { ...env, PULUMI_STACK: name }, cwd, interactive: true });
    if (result.ok) return 0;
    if (result.error.kind === "exit") return result.error.exitCode;
    throw result.error;
  }
}

/** By `--stack NAME`, `--stack=NAME`, `-s NAME` or `-ysNAME`. */
export function stackNamedIn(words: readonly string[]): string | undefined {
  const names = words.flatMap((word, index) => {
    const flag = /^(?:--stack(?:=|$)|-[fjry]*s=?)(.*)/.exec(word);
    return flag ? shortName(flag[1] || words[index + 1] || "") : [];
  });
  return names.at(-1);
}

/** The variables with which Pulumi's Node processes start sooner. Node has a compile cache from version 22. */
function quickStart(): Record<string, string> {
  const { NODE_OPTIONS = "", NODE_COMPILE_CACHE = join(cacheFolder(), "node") } = process.env;
  const preload = JSON.stringify(join(packageFolder(), "bin/pulumi-start.cjs"));
  return { NODE_COMPILE_CACHE, NODE_OPTIONS: `${NODE_OPTIONS} --require ${preload}` };
}
