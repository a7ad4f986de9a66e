import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import { unlessEmpty } from "../core/data.ts";
import type { Edit } from "../core/edits.ts";
import { displayPath, HomeportError, UsageError } from "../core/problem.ts";
import { type Destination, isRemote } from "../engine/docker/destination.ts";
import type { Engine } from "../engine/docker/engine.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { SecretSupply } from "../secrets/supply.ts";
import { loadStack } from "../stack/define/load.ts";
import type { StackDefinition } from "../stack/define/stack.ts";
import { type ImageLock, readLock } from "../stack/plan/lock-file.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { pulumiHome } from "./backend.ts";
import { CONFIG, configuredDestination } from "./config.ts";
import type { StackPlanOptions } from "./planning.ts";
import { planStack, secretSupply } from "./planning.ts";
import { Project } from "./project.ts";

interface SelectedPlanOptions extends Omit<StackPlanOptions, "folder" | "supply" | "neighbours"> {
  readonly secrets?: boolean;
  /** Plans the stack as its file would be after these. */
  readonly edits?: readonly Edit[];
  /** It is asked what other stacks share. Without it, the stack connects to its own if it must. */
  readonly engine?: Engine;
}

/** The stack that a command is about. */
export class SelectedStack {
  private constructor(
    /** The Pulumi stack. */
    readonly name: string,
    private readonly givenFile: string | undefined,
    private readonly foundProject: Project | undefined,
  ) {}

  /** From a name, from a file's path, or from nothing. */
  static resolve(argument: string | undefined, cwd = process.cwd()): SelectedStack {
    const project = Project.around(cwd);
    if (argument !== undefined && isPath(argument)) {
      const file = resolve(cwd, argument);
      return new SelectedStack(basename(file, extname(file)), file, project ?? Project.around(dirname(file)));
    }
    return new SelectedStack(argument ?? defaultStack(project ?? noProject()), undefined, project);
  }

  /** Every stack of the project, and at least one. */
  static all(): SelectedStack[] {
    const project = Project.around(process.cwd()) ?? noProject();
    const names = unlessEmpty(project.stacks()) ?? [defaultStack(project)];
    return names.map((name) => new SelectedStack(name, undefined, project));
  }

  /** For commands whose first word may be a stack or may be the first of their own. */
  static split(words: readonly string[]): [SelectedStack, string[]] {
    const [first, ...rest] = words;
    const isStack = first !== undefined && (isPath(first) || Project.around(process.cwd())?.stacks().includes(first));
    return isStack ? [SelectedStack.resolve(first), rest] : [SelectedStack.resolve(undefined), [...words]];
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
    return this.givenFile ?? this.project.stackFile(this.name);
  }

  /** Its Pulumi config, with secrets still encrypted. */
  get config(): Readonly<Record<string, unknown>> {
    return this.foundProject?.settings(this.name).config ?? {};
  }

  /** The file that Pulumi must be told about, because it is not the one that it would deploy. */
  get fileToConfigure(): string | undefined {
    const configured = this.config[CONFIG.file];
    const current = resolve(this.folder, typeof configured === "string" ? configured : `stacks/${this.name}.ts`);
    if (this.givenFile === undefined || this.givenFile === current) return undefined;
    if (!existsSync(current)) return this.givenFile;
    // Deploying one file over the state of another would remove all of the other's services.
    throw new HomeportError({
      message: `the stack "${this.name}" already stands for ${displayPath(current)}`,
      hint: `Give ${displayPath(this.givenFile)} another name, or switch on purpose: pulumi config set --stack ${this.name} ${CONFIG.file} PATH`,
    });
  }

  get isInProject(): boolean {
    return this.foundProject !== undefined;
  }

  get isSetUp(): boolean {
    return Boolean(this.foundProject?.hasSettings(this.name)) && this.givenFile === undefined;
  }

  get destination(): Destination {
    return configuredDestination(this.config);
  }

  connect(onProgress?: (line: string) => void): Promise<Orchestrator> {
    return import("../engine/open.ts").then(({ openOrchestrator }) =>
      openOrchestrator(this.folder, this.destination, onProgress),
    );
  }

  refuseSwarm(command: string, hint: string): void {
    if (this.destination.swarm) {
      throw new HomeportError({ message: `\`homeport ${command}\` does not work on Swarm`, hint });
    }
  }

  /** Its plan as it is deployed to an engine. With no engine to ask, that goes by the address alone. */
  planFor(engine: Engine | undefined, options: SelectedPlanOptions = {}): Promise<Plan> {
    const { host = process.env.DOCKER_HOST ?? "", swarm } = this.destination;
    return this.plan({ ...options, engine, remote: isRemote(engine?.connection.url ?? host), swarm });
  }

  /** What tells its volumes and backups from those of other Pulumi stacks. */
  get label(): string {
    return this.project.stackLabel(this.name);
  }

  /** A stack whose file is gone is still one, but a mistyped name is no stack at all. */
  assertExists(): void {
    if (!this.project.hasSettings(this.name) && this.givenFile === undefined) this.project.stackFile(this.name);
  }

  supply(config = this.config): SecretSupply {
    return secretSupply(this.folder, config);
  }

  async load(edits?: readonly Edit[]): Promise<StackDefinition> {
    return loadStack(this.file, edits);
  }

  /** Nothing, if it has no lock file. */
  readLock(): ImageLock | undefined {
    return readLock(this.file);
  }

  /** Builds its plan, or throws every mistake. With `secrets`, one that is missing is a mistake too. */
  async plan({ secrets = false, engine, edits, lock, ...options }: SelectedPlanOptions = {}): Promise<Plan> {
    const supply = secrets ? this.supply() : undefined;
    const neighbours = { project: this.foundProject, engine, connect: async () => (await this.connect()).engine };
    const definition = await this.load(edits);
    return planStack(definition, {
      ...options,
      lock: lock ?? this.readLock(),
      folder: this.folder,
      supply,
      neighbours,
    });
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

/** What `pulumi stack select` last chose. Reading its file spares `check` from needing Pulumi. */
function selectedStack({ folder, name }: Project): string | undefined {
  const hash = createHash("sha1").update(join(folder, "Pulumi.yaml")).digest("hex");
  try {
    return JSON.parse(readFileSync(join(pulumiHome(), "workspaces", `${name}-${hash}-workspace.json`), "utf8")).stack;
  } catch {
    return undefined;
  }
}
