// What an operation is handed. It prints nothing and opens nothing, so that a test can give it other parts.
import type { Notices } from "../../core/notices.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import type { Change } from "../../pulumi/driver/changes.ts";
import type { PulumiStack } from "../../pulumi/driver/pulumi-stack.ts";
import type { Listener } from "../../pulumi/driver/update.ts";
import type { Plan } from "../../stack/plan/plan.ts";

export interface Confirmation {
  /** Completes "whether to …", for when there is nobody to ask. */
  readonly action: string;
  readonly question: string;
  /** For what matters most: the word that must be typed, in place of "yes". */
  readonly typing?: string;
}

export interface Interrupts {
  /** The user wants the work to stop and be undone. */
  readonly stop: AbortSignal;
  /** The user does not want to wait for the steps under way. */
  readonly force: AbortSignal;
}

/** An operation's line to the user. */
export interface Reporter extends Notices {
  /** False if the user has agreed beforehand, so that nothing need be prepared for a question. */
  readonly asks: boolean;
  /** Throws unless the user agrees. */
  confirm(confirmation: Confirmation): Promise<void>;
  showChanges(changes: readonly Change[]): void;
  /** Shows resources as they change. With a plan, it also shows those that wait. */
  watch<T>(work: (listener: Listener) => Promise<T>, plan?: Plan): Promise<T>;
  /** While `work` runs, a signal to the process reaches it and does not end the process. An undo goes on whatever comes. */
  interruptible<T>(work: (interrupts: Interrupts) => Promise<T>, isUndoing?: () => boolean): Promise<T>;
}

export interface StackContext {
  readonly stack: SelectedStack;
  readonly orchestrator: Orchestrator;
  readonly pulumi: PulumiStack;
  readonly reporter: Reporter;
}

/** For an operation that has no use for Pulumi. */
export type EngineContext = Omit<PlanContext, "pulumi">;

export interface PlanContext extends StackContext {
  readonly plan: Plan;
}

/** For work outside the lock that has something to clear away. A signal reaches it, and ends the wait for a silent engine. */
export function interruptibly<T>(
  { orchestrator, reporter }: Pick<StackContext, "orchestrator" | "reporter">,
  work: (stop: AbortSignal) => Promise<T>,
): Promise<T> {
  return reporter.interruptible(({ stop }) => {
    stop.addEventListener("abort", () => orchestrator.engine.stopWaiting());
    return work(stop);
  });
}
