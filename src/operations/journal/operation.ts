import { digest } from "../../core/data.ts";
import { codeOf, formatProblem, HomeportError, messageOf, type Problem } from "../../core/problem.ts";
import type { Journal } from "../../engine/locking/journal.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import { CONFIG } from "../../project/config.ts";
import { savedSettingsFile, saveSettings } from "../../project/saved-settings.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import type { Change } from "../../pulumi/driver/changes.ts";
import type { PulumiStack } from "../../pulumi/driver/pulumi-stack.ts";
import { PulumiKilled, type UpdateKind, type UpdateOptions } from "../../pulumi/driver/update.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { Interrupts, Reporter, StackContext } from "../context/context.ts";
import { deadlockAdvice, recordingInto, targetsDespite } from "../deploying/after-failure.ts";
import type { Step } from "./steps.ts";

/** An operation that holds its project's lock. */
export class Operation implements StackContext {
  readonly stack: SelectedStack;
  readonly orchestrator: Orchestrator;
  readonly pulumi: PulumiStack;
  readonly reporter: Reporter;

  constructor(
    context: StackContext,
    readonly project: string,
    readonly journal: Journal<Step>,
    private readonly interrupts: Interrupts,
  ) {
    this.stack = context.stack;
    this.orchestrator = context.orchestrator;
    this.pulumi = context.pulumi;
    this.reporter = context.reporter;
  }

  /** Aborts when the work must stop. */
  get signal(): AbortSignal {
    return this.interrupts.stop;
  }

  /** Notes a step down. Call it before the step is taken. */
  async begin(step: Step): Promise<void> {
    this.signal.throwIfAborted();
    await this.journal.append(step);
  }

  async update(
    kind: UpdateKind,
    options: Pick<UpdateOptions, "listener" | "flags" | "skipsRefresh" | "startEmpty"> = {},
  ): Promise<Change[]> {
    const { stop, force } = this.interrupts;
    stop.throwIfAborted();
    const compose = this.orchestrator.engine.foundCompose;
    return this.pulumi.update(kind, { ...options, compose, lockedProject: this.project, interrupts: [stop, force] });
  }

  /** Runs `pulumi up`, and shows its progress. */
  async deploy(plan: Plan, options: Pick<UpdateOptions, "skipsRefresh" | "startEmpty"> = {}): Promise<Change[]> {
    const { startEmpty } = options;
    this.reporter.note(`Deploying ${this.stack.name}…`);
    const outcomes = new Map<Change, boolean>();
    const run = (flags: readonly string[], skipsRefresh?: boolean): Promise<Change[]> =>
      this.reporter.watch(
        (listener) =>
          this.update("up", { listener: recordingInto(outcomes, listener), flags, skipsRefresh, startEmpty }),
        flags.length === 0 ? plan : undefined,
      );
    try {
      return await run([], options.skipsRefresh);
    } catch (error) {
      if (!(error instanceof HomeportError) || error instanceof PulumiKilled) throw error;
      const problems = [...error.problems, ...deadlockAdvice(plan, error.problems)];
      // The command will fail with the signal, and not with this.
      if (this.signal.aborted && [...outcomes.values()].includes(false)) this.#tellOf(error.problems);
      const targets = this.signal.aborted ? [] : targetsDespite(plan, outcomes);
      if (targets.length > 0)
        await run(targets).catch((later) => problems.push({ ...codeOf(later), message: messageOf(later) }));
      throw problems.length > error.problems.length ? new HomeportError(problems) : error;
    }
  }

  #tellOf(failures: readonly Problem[]): void {
    for (const failure of failures.filter(({ code }) => code !== "pulumi-cancelled"))
      this.reporter.warn(formatProblem(failure));
  }

  /** Pulumi has no command that only asks for its lock, so this is a refresh of nothing. */
  async assertPulumiIsFree(): Promise<void> {
    await this.update("refresh", { flags: ["--target=**homeport:Nothing::*"] });
  }

  /** Sets and removes keys of the stack's config, in a way that can be undone. Returns the file that has their old values. */
  async changeConfig(changes: Readonly<Record<string, string | undefined>>): Promise<string> {
    const { project, name } = this.stack;
    const { signal } = this;
    const saved = saveSettings(project, name);
    await this.begin({ kind: "change-config", saved, keys: Object.keys(changes) });
    for (const [key, value] of Object.entries(changes)) {
      if (value === undefined) await this.pulumi.config.remove(key, { signal });
      else await this.pulumi.config.set(key, value, { secret: !key.startsWith(CONFIG.rotationPrefix), signal });
    }
    return savedSettingsFile(project, saved);
  }

  /** Tells whether a later command would deploy the same stack. */
  async planDigest(): Promise<string> {
    return digest(await this.stack.planFor(this.orchestrator.engine));
  }
}
