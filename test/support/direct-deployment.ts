import * as homeport from "homeport";
import * as contributors from "homeport/contributors";
import { onTestFinished } from "vitest";
import { BACKUP_IMAGES } from "../../lab/image-recipes.ts";
import { HomeportError } from "../../src/core/problem.ts";
import { backUp } from "../../src/operations/backup.ts";
import { secretsOf } from "../../src/operations/context/secrets.ts";
import { backupSetupOf } from "../../src/operations/data/setup.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { backupListing } from "../../src/operations/list-backups.ts";
import { preview } from "../../src/operations/preview.ts";
import { stackStatus } from "../../src/operations/status.ts";
import { SelectedStack } from "../../src/project/selected-stack.ts";
import { Deployment, HELPERS } from "./deployment.ts";
import { PulumiStandIn } from "./pulumi-stand-in.ts";
import { scratchFolder } from "./scratch.ts";

/** Agrees to everything, and keeps what it is told. */
class RecordingReporter {
  asks = false;
  said = [];
  stop = new AbortController();
  note = (text) => this.said.push(text);
  warn = (text) => this.said.push(`warning: ${text}`);
  async confirm() {}
  showChanges() {}
  watch = (work) => work({ started() {}, ended() {}, kept() {}, said: this.note });
  interruptible = (work) => work({ stop: this.stop.signal, force: new AbortController().signal });
}

/**
 * A stack whose operations run in the test's own process, on a real engine, with a stand-in for Pulumi. Its environment
 * becomes the process's, so all in one test file must be on one engine.
 */
export class DirectDeployment extends Deployment {
  reporter = new RecordingReporter();

  constructor(name, options) {
    super(name, options);
    for (const [variable, value] of Object.entries(this.env)) if (value !== undefined) process.env[variable] = value;
    this.selected = SelectedStack.resolve(name, this.folder);
    this.standIn = new PulumiStandIn(this.selected, {
      note: (text) => this.reporter.note(text),
      warn: (text) => this.reporter.warn(text),
    });
  }

  write(body, project = this.name) {
    super.write(body, project);
    const scope = { ...homeport, ...contributors };
    const define = new Function(...Object.keys(scope), "stack", `${HELPERS}\n{${body}\n}`);
    this.selected.load = async () => homeport.defineStack(project, (stack) => define(...Object.values(scope), stack));
    return this;
  }

  /** What an operation is handed, with a new connection to the engine as a new command would have. */
  async context() {
    const stack = this.selected;
    const orchestrator = await stack.connect();
    this.reporter = new RecordingReporter();
    const plan = await stack.planFor(orchestrator.engine);
    return { stack, plan, orchestrator, pulumi: this.standIn, reporter: this.reporter };
  }

  async run(operation, ...args) {
    return operation(await this.context(), ...args);
  }

  /** The message that an operation fails with. */
  async failureOf(operation, ...args) {
    const outcome = await this.run(operation, ...args).then(
      () => new Error(`${operation.name} did not fail`),
      (error) => error,
    );
    if (outcome instanceof HomeportError) return outcome.message;
    throw outcome;
  }

  get said() {
    return this.reporter.said.join("\n");
  }

  up() {
    return this.run(deploy);
  }

  /** What `up` would do, as in `update app`. */
  async pending() {
    return (await this.run(preview)).map(({ action, name }) => `${action} ${name}`).sort();
  }

  async status() {
    return stackStatus(this.selected, await this.selected.connect());
  }

  async secrets() {
    const context = await this.context();
    return secretsOf(context, context.plan);
  }

  async listing() {
    const context = await this.context();
    return backupListing(context, context.plan.backups && (await backupSetupOf(context)));
  }

  /** Runs plain restic on a repository that is a folder. */
  async restic(repository, ...args) {
    const env = {
      RESTIC_PASSWORD: (await this.secrets())["backups-password"],
    };
    const flags = ["--rm", "--network=none", "--env=RESTIC_PASSWORD", `--volume=${repository}:/repository`];
    return this.docker(["run", ...flags, BACKUP_IMAGES[0].tag, "--repo=/repository", "--no-cache", ...args], { env });
  }

  backUp(options) {
    return this.run(backUp, { parent: scratchFolder(), ...options });
  }
}

/** One that is cleared away when the test ends. */
export function deployment(name, options) {
  const stack = new DirectDeployment(name, options);
  onTestFinished(() => stack.discard());
  return stack;
}
