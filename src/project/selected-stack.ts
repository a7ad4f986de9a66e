import { existsSync } from "node:fs";
import { basename, dirname, extname, resolve } from "node:path";
import { unlessEmpty } from "../core/data.ts";
import type { Edit } from "../core/edits.ts";
import { type Notices, UNHEARD } from "../core/notices.ts";
import { displayPath, HomeportError } from "../core/problem.ts";
import { type Destination, isRemote } from "../engine/docker/destination.ts";
import type { Engine } from "../engine/docker/engine.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { SecretSupply } from "../secrets/supply.ts";
import { loadStack } from "../stack/define/load.ts";
import type { StackDefinition } from "../stack/define/stack.ts";
import { type ImageLock, readLock } from "../stack/plan/lock-file.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { findBackend } from "./backend.ts";
import { CONFIG, configuredDestination, configuredSecrets } from "./config.ts";
import type { StoredConfig } from "./config-files.ts";
import { defaultStack } from "./default-stack.ts";
import { planStack, type StackCode, type StackPlanOptions } from "./planning.ts";
import { Project } from "./project.ts";
import { PulumiCli } from "./pulumi-cli/pulumi-cli.ts";
import { type RunCode, SdkRuntime } from "./sdk-runtime.ts";
import { StackConfig } from "./stack-config.ts";

interface PlanRequest extends Omit<StackPlanOptions, "folder" | "neighbours"> {
  /** A secret that the stack's own `supply` lacks is a mistake too. */
  readonly secrets?: boolean;
  /** Plans the stack as its file would be after these. */
  readonly edits?: readonly Edit[];
  /** It is asked what other stacks share. Without it, the stack connects to its own if it must. */
  readonly engine?: Engine;
  /** There is no engine to connect to yet. */
  readonly isHostUnknown?: boolean;
}

/** What the stacks of one command have in common. */
interface Surroundings {
  readonly project: Project | undefined;
  readonly notices: Notices;
  /** Pulumi has started this process. */
  readonly isUnderPulumi?: boolean;
  /** By name, so that each is resolved once. */
  readonly stacks: Map<string, SelectedStack>;
}

/** What is known of a stack beforehand, and so is not looked up. */
interface Given {
  readonly file?: string;
  /** From Pulumi, which is running this stack. */
  readonly config?: StoredConfig;
  /** A component's arguments. */
  readonly definition?: StackDefinition;
  readonly destination?: Destination;
}

/** A Pulumi stack with its file, its config and its engine. Commands, the program and the component all plan through this. */
export class SelectedStack {
  readonly #runCode: RunCode;
  #config: StackConfig | undefined;
  #cli: PulumiCli | undefined;

  private constructor(
    /** The Pulumi stack. */
    readonly name: string,
    private readonly surroundings: Surroundings,
    private readonly given: Given = {},
  ) {
    const runtime = new SdkRuntime({
      stack: name,
      project: () => this.project,
      storedConfig: () => this.config,
      readConfig: () => this.pulumiConfig.read(),
      organization: () => this.#organization(),
    });
    // The SDK has the answers for the stack that Pulumi is running.
    this.#runCode = given.config ? async (code) => code() : runtime.run;
  }

  /** From a name, from a file's path, or from nothing. It goes by the files alone until `complete` is called. */
  static resolve(argument: string | undefined, cwd = process.cwd(), notices = UNHEARD): SelectedStack {
    const file = argument !== undefined && isPath(argument) ? resolve(cwd, argument) : undefined;
    const project = Project.around(cwd) ?? (file ? Project.around(dirname(file)) : undefined);
    const name = file ? basename(file, extname(file)) : (argument ?? defaultStack(project ?? noProject()));
    return new SelectedStack(name, { project, notices, stacks: new Map() }, { file });
  }

  /** Every stack of the project, and at least one. Each goes by the files alone until `complete` is called. */
  static all(notices: Notices): SelectedStack[] {
    const project = Project.around(process.cwd()) ?? noProject();
    const surroundings = { project, notices, stacks: new Map() };
    const names = unlessEmpty(project.stacks()) ?? [defaultStack(project)];
    return names.map((name) => SelectedStack.#among(surroundings, name));
  }

  /** Whether a word of the command line stands for a stack. */
  static isStack(word: string): boolean {
    return isPath(word) || Boolean(Project.around(process.cwd())?.stacks().includes(word));
  }

  /** The stack that Pulumi has started this process for, with the config that it has handed over. */
  static running(name: string, config: StoredConfig, notices: Notices): SelectedStack {
    const project = Project.around(process.cwd()) ?? noProject();
    const stacks = new Map<string, SelectedStack>();
    const stack = new SelectedStack(name, { project, notices, isUnderPulumi: true, stacks }, { config });
    stacks.set(name, stack);
    return stack;
  }

  static #among(surroundings: Surroundings, name: string): SelectedStack {
    const stack = surroundings.stacks.get(name) ?? new SelectedStack(name, surroundings);
    surroundings.stacks.set(name, stack);
    return stack;
  }

  /** Asks Pulumi for what the files do not say, such as the config of an ESC environment. Most stacks need nothing of it. */
  async complete(): Promise<this> {
    if (this.isInProject && !this.given.config) await this.pulumiConfig.complete();
    return this;
  }

  /** The same Pulumi stack, as it deploys one of its program's components. */
  forComponent(definition: StackDefinition, destination: Destination): SelectedStack {
    return new SelectedStack(this.name, this.surroundings, { ...this.given, definition, destination });
  }

  /** `check` and `render` can do without one. */
  get project(): Project {
    return this.surroundings.project ?? noProject();
  }

  get isInProject(): boolean {
    return this.surroundings.project !== undefined;
  }

  get isSetUp(): boolean {
    return Boolean(this.surroundings.project?.hasSettings(this.name)) && this.given.file === undefined;
  }

  /** Where `.env` is, and what relative paths start from. */
  get folder(): string {
    return this.surroundings.project?.folder ?? process.cwd();
  }

  /** What tells its volumes and backups from those of other Pulumi stacks. */
  get label(): string {
    return this.project.stackLabel(this.name);
  }

  get file(): string {
    return this.given.file ?? this.project.stackFile(this.name, this.config);
  }

  /** The file that Pulumi must be told about, because it is not the one that it would deploy. */
  get fileToConfigure(): string | undefined {
    const { file } = this.given;
    const current = this.isInProject
      ? this.project.stackPath(this.name, this.config)
      : resolve(`stacks/${this.name}.ts`);
    if (file === undefined || file === current) return undefined;
    if (!existsSync(current)) return file;
    // Deploying one file over the state of another would remove all of the other's services.
    throw new HomeportError({
      message: `the stack "${this.name}" already stands for ${displayPath(current)}`,
      hint: `Give ${displayPath(file)} another name, or switch on purpose: pulumi config set --stack ${this.name} ${CONFIG.file} PATH`,
    });
  }

  /** A stack whose file is gone is still one, but a mistyped name is no stack at all. */
  assertExists(): void {
    if (!this.project.hasSettings(this.name) && this.given.file === undefined)
      this.project.stackFile(this.name, this.config);
  }

  /** Its Pulumi config. A secret may still be encrypted. */
  get config(): StoredConfig {
    return this.given.config ?? (this.isInProject ? this.pulumiConfig.stored : {});
  }

  /** Decrypts and changes its config. */
  get pulumiConfig(): StackConfig {
    this.#config ??= new StackConfig(this.project, this.name, () => this.pulumiCli());
    return this.#config;
  }

  /** The first call sets the stack up, if it is new. */
  async pulumiCli(notices = this.surroundings.notices): Promise<PulumiCli> {
    const { project, name } = this;
    this.#cli ??= this.surroundings.isUnderPulumi
      ? new PulumiCli(project, name)
      : await PulumiCli.setUp(project, name, notices);
    return this.#cli;
  }

  /** Every backend but Pulumi's cloud has one of this name. */
  async #organization(): Promise<string> {
    if (!(await findBackend(this.project)).isCloud) return "organization";
    const { stdout } = await (await this.pulumiCli()).run(["stack", "--show-name", "--fully-qualify-stack-names"]);
    return stdout.slice(0, stdout.indexOf("/"));
  }

  supply(config = this.config): SecretSupply {
    return new SecretSupply(this.folder, configuredSecrets(config));
  }

  get destination(): Destination {
    return this.given.destination ?? configuredDestination(this.config);
  }

  async connect(onProgress?: (line: string) => void): Promise<Orchestrator> {
    const { openOrchestrator } = await import("../engine/open.ts");
    return openOrchestrator(this.folder, this.destination, onProgress);
  }

  refuseSwarm(command: string, hint: string): void {
    if (this.destination.swarm) {
      throw new HomeportError({ message: `\`homeport ${command}\` does not work on Swarm`, hint });
    }
  }

  async load(edits?: readonly Edit[]): Promise<StackDefinition> {
    return this.given.definition ?? this.#runCode((instance) => loadStack(this.file, { edits, instance }));
  }

  /** Nothing, if it has no lock file. */
  readLock(): ImageLock | undefined {
    const file = this.given.definition ? this.given.definition.site.place.file : this.file;
    return file === undefined ? undefined : readLock(file);
  }

  /** Its plan as it is deployed to an engine. With no engine to ask, that goes by the address alone. */
  planFor(engine: Engine | undefined, request: PlanRequest = {}): Promise<Plan> {
    const { host = process.env.DOCKER_HOST ?? "", swarm } = this.destination;
    const remote = request.isHostUnknown || isRemote(engine?.connection.url ?? host);
    return this.plan({ ...request, engine, remote, swarm });
  }

  /** Builds its plan, or throws every mistake. */
  async plan({ secrets, supply, engine, edits, lock, isHostUnknown, ...options }: PlanRequest = {}): Promise<Plan> {
    return planStack(await this.#code(edits, lock), {
      ...options,
      folder: this.folder,
      supply: supply ?? (secrets ? this.supply() : undefined),
      neighbours: {
        engine,
        find: (name) => this.#findNeighbour(name),
        connect: isHostUnknown ? undefined : async () => (await this.connect()).engine,
      },
    });
  }

  async #code(edits?: readonly Edit[], lock?: ImageLock): Promise<StackCode> {
    return { definition: await this.load(edits), lock: lock ?? this.readLock(), run: this.#runCode };
  }

  /** By the name in `defineStack`, which is usually that of its file. Another stack that cannot be loaded is passed over. */
  async #findNeighbour(name: string): Promise<StackCode | undefined> {
    const names = this.surroundings.project?.stacks() ?? [];
    for (const other of names.toSorted((a, b) => Number(b === name) - Number(a === name))) {
      const stack = SelectedStack.#among(this.surroundings, other);
      const definition = await stack
        .complete()
        .then(() => stack.load())
        .catch(() => undefined);
      if (definition?.name === name) return stack.#code();
    }
    return undefined;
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
