import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import type { Surroundings } from "../../command/execute.ts";
import { once } from "../../core/data.ts";
import { displayPath, HomeportError } from "../../core/problem.ts";
import { needsSeed, resolveSecrets } from "../../engine/secrets/resolve.ts";
import { CONFIG, configuredRotations, NO_HOST } from "../../pulumi/config.ts";
import type { State } from "../../pulumi/kinds/kind.ts";
import { runPulumi, StackConfig } from "../../pulumi/stack-config.ts";
import type { Plan } from "../../stack/plan.ts";
import type { Target } from "../target.ts";
import { warn } from "../terminal.ts";
import { findBackend, localFolder, prepareBackend } from "./backend.ts";
import { findPulumi } from "./install.ts";

/** A Pulumi stack with all its set-up done: the program, the backend, the passphrase and the stack itself. */
export class Workspace {
  readonly config: StackConfig;

  private constructor(
    readonly target: Target,
    readonly surroundings: Surroundings,
  ) {
    this.config = new StackConfig(target.stack, surroundings);
  }

  static async open(target: Target): Promise<Workspace> {
    const { project, stack, fileToConfigure } = target;
    if (!/^[\w.-]{1,100}$/.test(stack)) {
      throw new HomeportError({
        message: `"${stack}" cannot be the name of a Pulumi stack`,
        hint: 'Name the file with letters, digits, ".", "_" and "-".',
      });
    }
    const PATH = (await findPulumi({ download: true })).unwrap();
    // Without the host, a refresh would go to the address of the last deploy.
    const env = {
      PATH,
      PULUMI_SKIP_UPDATE_CHECK: "true",
      HOMEPORT_HOST: target.destination.host ?? NO_HOST,
      ...prepareBackend(project, stack),
    };
    const workspace = new Workspace(target, { env, cwd: project.folder });

    const { localUrl, description } = findBackend(project);
    const hasState = (folder: string): boolean =>
      existsSync(join(folder, ".pulumi/stacks", project.name, `${stack}.json`));
    if (!localUrl && hasState(join(localFolder(project), "state"))) {
      warn(`using your backend ${description}, though ${displayPath(localFolder(project))} has state for ${stack} too`);
    }
    // Where state is a folder, a look at it spares a start of Pulumi.
    const [, folder] = /^file:\/\/(\/.*)/.exec(localUrl ?? description) ?? [];
    if (!folder || !hasState(folder)) {
      await runPulumi(["stack", "select", "--create", "--", stack], workspace.surroundings);
    }
    if (fileToConfigure) {
      await workspace.config.set(CONFIG.file, relative(project.folder, fileToConfigure), { secret: false });
    }
    return workspace;
  }

  /** The outputs of its resources, as they were when this was first asked. */
  readonly state = once(async (): Promise<Partial<State>[]> => {
    const { stdout } = await runPulumi(["stack", "export", `--stack=${this.target.stack}`], this.surroundings);
    const resources: { outputs?: Partial<State> }[] = JSON.parse(stdout).deployment.resources ?? [];
    return resources.flatMap(({ outputs }) => outputs ?? []);
  });

  /** The value of every secret that has one, by name. */
  async secrets(plan: Plan): Promise<Record<string, string>> {
    const config = await this.config.read();
    const seed = config[CONFIG.seed] ?? (needsSeed(plan) ? await this.config.seed() : "");
    return resolveSecrets(plan, seed, this.target.supply(config), { rotations: configuredRotations(config) });
  }
}
