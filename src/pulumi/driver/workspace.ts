import { join, relative } from "node:path";
import { execute, type Output, type ProcessOptions } from "../../command/execute.ts";
import type { Notices } from "../../core/notices.ts";
import { packageFolder } from "../../core/package-folder.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Destination } from "../../engine/docker/destination.ts";
import { findBackend, hasState, prepareBackend, unusedState } from "../../project/backend.ts";
import { CONFIG, NO_HOST } from "../../project/config.ts";
import { checkPassphrase } from "../../project/passphrase.ts";
import type { Project } from "../../project/project.ts";
import { cacheFolder, findPulumi } from "../../project/pulumi-cli/install.ts";
import { runPulumi } from "../../project/pulumi-cli/run.ts";
import { assertPulumiIsRecent } from "../../project/pulumi-cli/version.ts";
import { StackConfig } from "../../project/stack-config.ts";
import type { State } from "../kinds/kind.ts";
import type { Change } from "./changes.ts";
import { exportState, resourceOutputs } from "./checkpoint.ts";
import { type LastDeploy, lastDeployIn } from "./last-deploy.ts";
import { hasLockFile, readConfigFile, readStateFile } from "./local-files.ts";
import type { PulumiStack } from "./pulumi-stack.ts";
import { runsStandardProgram } from "./standard-program.ts";
import type { UpdateKind, UpdateOptions } from "./update.ts";
import { PulumiKilled, runUpdate } from "./update.ts";

/** Which Pulumi stack to open. */
export interface StackAddress {
  readonly project: Project;
  readonly name: string;
  readonly destination: Destination;
  /** The file that Pulumi must be told about, because it is not the one that it would deploy. */
  readonly fileToConfigure?: string;
}

/** A Pulumi stack with all its set-up done: the program, the backend, the passphrase and the stack itself. */
export class Workspace implements PulumiStack {
  readonly config: StackConfig;

  private constructor(
    private readonly project: Project,
    private readonly stack: string,
    private readonly processOptions: ProcessOptions,
    private readonly notices: Notices,
  ) {
    this.config = new StackConfig(stack, processOptions, {
      stored: () => project.settings(stack),
      read: () => readConfigFile(project, stack),
    });
  }

  static async open(
    { project, name: stack, destination, fileToConfigure }: StackAddress,
    notices: Notices,
  ): Promise<Workspace> {
    assertStackName(stack);
    const PATH = (await findPulumi({ download: true, note: notices.note })).unwrap();
    await Promise.all([assertPulumiIsRecent(PATH), checkPassphrase(project, stack)]);
    // Without the host, a refresh would go to the address of the last deploy.
    const env = {
      PATH,
      PULUMI_SKIP_UPDATE_CHECK: "true",
      HOMEPORT_HOST: destination.host ?? NO_HOST,
      ...(runsStandardProgram(project, stack) && quickStart()),
      ...prepareBackend(project, stack),
    };
    const workspace = new Workspace(project, stack, { env, cwd: project.folder }, notices);

    const warning = unusedState(project, stack);
    if (warning) notices.warn(warning);
    // Where state is a folder, a look at it spares a start of Pulumi.
    if (!hasState(findBackend(project).folder, project, stack)) await workspace.#createIfMissing();
    if (fileToConfigure) {
      await workspace.config.set(CONFIG.file, relative(project.folder, fileToConfigure), { secret: false });
    }
    return workspace;
  }

  async update(kind: UpdateKind, options: UpdateOptions = {}): Promise<Change[]> {
    const { stack, processOptions, notices } = this;
    try {
      return await runUpdate(kind, { ...options, stack, processOptions, notices });
    } catch (error) {
      if (error instanceof PulumiKilled && kind !== "preview") await this.cancel().catch(() => {});
      throw error;
    }
  }

  async state({ secrets = false } = {}): Promise<State[]> {
    return resourceOutputs(await exportState(this.stack, this.processOptions, { secrets }));
  }

  async lastDeploy(): Promise<LastDeploy | undefined> {
    const { project, stack, processOptions } = this;
    const { folder } = findBackend(project);
    if (!runsStandardProgram(project, stack) || (folder && hasLockFile(folder, project, stack))) return undefined;
    const stored = folder && (await readStateFile(folder, project, stack));
    return lastDeployIn(stored || (await exportState(stack, processOptions, { secrets: true })));
  }

  async cancel(): Promise<void> {
    await this.#run("cancel", "--yes");
  }

  async forget(): Promise<void> {
    await this.#run("state", "delete", "--all", "--yes");
  }

  /** Gives Pulumi this process's input and output. Returns its exit code. */
  async runInTerminal(words: readonly string[]): Promise<number> {
    const { env, cwd } = this.processOptions;
    const result = await execute(["pulumi", ...words], {
      env: { ...env, PULUMI_STACK: this.stack },
      cwd,
      interactive: true,
    });
    if (result.ok) return 0;
    if (result.error.kind === "exit") return result.error.exitCode;
    throw result.error;
  }

  /** A command that names no stack takes the selected one. So among several, only the user may select. */
  async #createIfMissing(): Promise<void> {
    const { project, stack, processOptions } = this;
    if (project.stacks().every((name) => name === stack)) {
      await runPulumi(["stack", "select", "--create", "--", stack], processOptions);
      return;
    }
    await this.#run("stack", "--show-name").catch((error) => {
      if (!/no stack named/.test(String(error))) throw error;
      return runPulumi(["stack", "init", "--no-select", "--", stack], processOptions);
    });
  }

  #run(...words: readonly string[]): Promise<Output> {
    return runPulumi([...words, `--stack=${this.stack}`], this.processOptions);
  }
}

/** The variables with which Pulumi's Node processes start sooner. Node has a compile cache from version 22. */
function quickStart(): Record<string, string> {
  const { NODE_OPTIONS = "", NODE_COMPILE_CACHE = join(cacheFolder(), "node") } = process.env;
  const preload = JSON.stringify(join(packageFolder(), "bin/pulumi-start.cjs"));
  return { NODE_COMPILE_CACHE, NODE_OPTIONS: `${NODE_OPTIONS} --require ${preload}` };
}

export function assertStackName(stack: string): void {
  if (/^[\w.-]{1,100}$/.test(stack)) return;
  throw new HomeportError({
    message: `"${stack}" cannot be the name of a Pulumi stack`,
    hint: 'Name the file with letters, digits, ".", "_" and "-".',
  });
}
