import { setImmediate } from "node:timers/promises";
import type { Notices } from "../../core/notices.ts";
import { formatProblem } from "../../core/problem.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import type { PulumiStack } from "../../pulumi/driver/pulumi-stack.ts";
import { Workspace } from "../../pulumi/driver/workspace.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { EngineContext, PlanContext, Reporter, StackContext } from "./context.ts";

interface OpenOptions {
  /** Whether a secret that is not set is a mistake. */
  readonly secrets?: boolean;
  /** The operation is going to read the stack's secrets, so Pulumi may as well begin to decrypt them. */
  readonly readsConfig?: boolean;
  readonly check?: (plan: Plan) => void;
}

export function openPulumi(stack: SelectedStack, notices: Notices): Promise<PulumiStack> {
  return Workspace.open(stack, notices);
}

/** For an operation that must also work when the stack's file is broken or gone. */
export async function openStack(stack: SelectedStack, reporter: Reporter): Promise<StackContext> {
  stack.assertExists();
  const orchestrator = await stack.connect(reporter.note);
  await orchestrator.engine.listContainers();
  return { stack, orchestrator, reporter, pulumi: await openPulumi(stack, reporter) };
}

/** Checks the stack and then the engine before any set-up, so that a mistake costs a moment and leaves nothing behind. */
export async function openPlan(
  stack: SelectedStack,
  reporter: Reporter,
  { secrets = true, readsConfig = false, check }: OpenOptions = {},
): Promise<PlanContext> {
  // A stack that has been set up before has nothing more to leave behind.
  const early = stack.isSetUp ? openPulumi(stack, reporter) : undefined;
  early?.then(async (pulumi) => readsConfig && (await pulumi.config.read())).catch(() => {});
  const { orchestrator, plan } = await openEngine(stack, reporter, { secrets });
  check?.(plan);
  for (const hidden of secrets ? stack.supply().hiddenValues(plan) : []) reporter.warn(formatProblem(hidden));
  return { stack, plan, orchestrator, reporter, pulumi: await (early ?? openPulumi(stack, reporter)) };
}

/** Plans a stack for its engine, and leaves Pulumi alone. */
export async function openEngine(
  stack: SelectedStack,
  reporter: Reporter,
  { secrets = false } = {},
): Promise<EngineContext> {
  const [orchestrator, composeVersion] = await reachEngine(stack, reporter).catch(async (error) => {
    // A mistake in the stack comes first.
    await stack.planFor(undefined, { secrets });
    throw error;
  });
  return { stack, orchestrator, reporter, plan: await stack.planFor(orchestrator.engine, { secrets, composeVersion }) };
}

/** Returns its orchestrator, and the version of Compose. */
async function reachEngine(stack: SelectedStack, notices: Notices): Promise<[Orchestrator, string | undefined]> {
  const orchestrator = await stack.connect(notices.note);
  const reached = orchestrator.engine.listContainers();
  const version = orchestrator.assertUsable();
  // The stack loads meanwhile. Its mistakes are told when it is planned.
  await Promise.allSettled([reached, version, setImmediate().then(() => stack.load())]);
  await reached;
  return [orchestrator, await version];
}
