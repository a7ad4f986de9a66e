import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, extname, join, resolve } from "node:path";
import { displayPath, HomeportError } from "../core/problem.ts";
import { type Destination, isRemote } from "../engine/destination.ts";
import type { Engine } from "../engine/engine.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { SecretSupply } from "../engine/secrets/supply.ts";
import { CONFIG, configuredDestination, configuredSecrets } from "../pulumi/config.ts";
import { Project } from "../pulumi/project.ts";
import { buildPlan, type PlanOptions } from "../stack/build-plan.ts";
import { parseImageOverrides } from "../stack/images.ts";
import { loadStack } from "../stack/load.ts";
import type { Plan } from "../stack/plan.ts";
import { UsageError } from "./terminal.ts";

/** The stack that a command is about. */
export class Target {
  private constructor(
    /** The Pulumi stack. */
    readonly stack: string,
    private readonly givenFile: string | undefined,
    private readonly foundProject: Project | undefined,
  ) {}

  /** From a name, from a file's path, or from nothing. */
  static resolve(argument: string | undefined): Target {
    const project = Project.around(process.cwd());
    if (argument !== undefined && isPath(argument)) {
      const file = resolve(argument);
      return new Target(basename(file, extname(file)), file, project ?? Project.around(dirname(file)));
    }
    return new Target(argument ?? defaultStack(project ?? noProject()), undefined, project);
  }

  /** For commands whose first word may be a stack or may be the first of their own. */
  static split(words: readonly string[]): [Target, string[]] {
    const [first, ...rest] = words;
    const isStack = first !== undefined && (isPath(first) || Project.around(process.cwd())?.stacks().includes(first));
    return isStack ? [Target.resolve(first), rest] : [Target.resolve(undefined), [...words]];
  }

  /** `check` and `render` can do without one. */
  get project(): Project {
    return this.foundProject ?? noProject();
  }

  /** Where `.env` is, and what relative paths start from. */
  get folder(): string {
    return this.foundProject?.folder ?? process.cwd();
  }

  get file(): string {
    return this.givenFile ?? this.project.stackFile(this.stack);
  }

  /** Its Pulumi config, with secrets still encrypted. */
  get config(): Readonly<Record<string, unknown>> {
    return this.foundProject?.settings(this.stack).config ?? {};
  }

  /** The file that Pulumi must be told about, because it is not the one that it would deploy. */
  get fileToConfigure(): string | undefined {
    const configured = this.config[CONFIG.file];
    const current = resolve(this.folder, typeof configured === "string" ? configured : `stacks/${this.stack}.ts`);
    if (this.givenFile === undefined || this.givenFile === current) return undefined;
    if (!existsSync(current)) return this.givenFile;
    // Deploying one file over the state of another would remove all of the other's services.
    throw new HomeportError({
      message: `the stack "${this.stack}" already stands for ${displayPath(current)}`,
      hint: `Give ${displayPath(this.givenFile)} another name, or switch on purpose: pulumi config set --stack ${this.stack} ${CONFIG.file} PATH`,
    });
  }

  get isSetUp(): boolean {
    return Boolean(this.foundProject?.hasSettings(this.stack)) && this.givenFile === undefined;
  }

  get destination(): Destination {
    return configuredDestination(this.config);
  }

  connect(): Promise<Orchestrator> {
    return import("../engine/open.ts").then(({ openOrchestrator }) => openOrchestrator(this.folder, this.destination));
  }

  refuseSwarm(command: string, hint: string): void {
    if (this.destination.swarm) {
      throw new HomeportError({ message: `\`homeport ${command}\` does not work on Swarm`, hint });
    }
  }

  /** Its plan as it is deployed to an engine. With no engine to ask, that goes by the address alone. */
  planFor(engine: Engine | undefined, options: Parameters<Target["plan"]>[0] = {}): Promise<Plan> {
    const { host = process.env.DOCKER_HOST ?? "", swarm } = this.destination;
    return this.plan({ ...options, remote: isRemote(engine?.connection.url ?? host), swarm });
  }

  supply(config = this.config): SecretSupply {
    return new SecretSupply(this.folder, configuredSecrets(config));
  }

  /** Builds its plan, or throws every mistake. With `secrets`, one that is missing is a mistake too. */
  async plan({
    secrets = false,
    ...options
  }: { secrets?: boolean } & Pick<
    PlanOptions,
    "composeVersion" | "keepVariables" | "remote" | "swarm"
  > = {}): Promise<Plan> {
    const images = parseImageOverrides(process.env.HOMEPORT_IMAGES);
    const check = secrets ? (plan: Plan) => this.supply().problems(plan) : undefined;
    return buildPlan(await loadStack(this.file), { ...options, images, folder: this.folder, check }).unwrap();
  }
}

function isPath(argument: string): boolean {
  return /\.[cm]?[jt]s$/.test(argument);
}

function noProject(): never {
  throw new HomeportError({
    message: "there is no Pulumi.yaml in this folder or above it",
    hint: "Run homeport in your project's folder, or start one with `homeport init`.",
  });
}

function defaultStack(project: Project): string {
  const stacks = project.stacks();
  const selected = process.env.PULUMI_STACK || selectedStack(project);
  const stack =
    stacks.find((name) => name === selected?.split("/").at(-1)) ?? (stacks.length === 1 ? stacks[0] : undefined);
  if (stack !== undefined) return stack;
  if (stacks.length === 0) {
    throw new HomeportError({
      message: "this project has no stack",
      hint: "Write one in stacks/NAME.ts, or pass a file's path.",
    });
  }
  throw new UsageError({
    message: "there are several stacks, and none is selected",
    hint: `Name one: ${stacks.join(", ")}.`,
  });
}

export function pulumiHome(): string {
  return process.env.PULUMI_HOME || join(homedir(), ".pulumi");
}

/** What `pulumi stack select` last chose. Reading its file spares `check` from needing Pulumi. */
function selectedStack({ folder, name }: Project): string | undefined {
  const hash = createHash("sha1").update(join(folder, "Pulumi.yaml")).digest("hex");
  try {
    return JSON.parse(readFileSync(join(pulumiHome(), "workspaces", `${name}-${hash}-workspace.json`), "utf8")).stack;
  } catch {
    return undefined;
  }
}
