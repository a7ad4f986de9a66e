import { HomeportError } from "../../core/problem.ts";
import { CONFIG } from "../../project/config.ts";
import type { Change } from "../../pulumi/driver/changes.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { otherEngine } from "../context/state.ts";
import type { Operation } from "./operation.ts";
import type { CommitStep } from "./steps.ts";
/** Makes an operation's result final, and has Pulumi take it up. */
export async function commitAndDeploy(operation: Operation, plan: Plan): Promise<Change[]> {
  await operation.begin({ kind: "commit", planDigest: await operation.planDigest() });
  await releaseOldState(operation);
  const changes = await operation.deploy(plan);
  await operation.journal.clear();
  return changes;
}

/** For an operation that failed or was killed after its commit. Returns what is left to do, if anything is. */
export async function finishCommitted(
  operation: Operation,
  { planDigest }: CommitStep,
  { isAfterKill }: { readonly isAfterKill: boolean },
): Promise<string | undefined> {
  await releaseOldState(operation);
  if (isAfterKill) return deployIfUnchanged(operation, planDigest);
  return "The new data is in place, and its services are healthy. `homeport up` deploys the rest of the stack.";
}

/** Lets go of what an undo would have needed, and removes what would make Pulumi refuse the stack now that its data is here. */
async function releaseOldState(operation: Operation): Promise<void> {
  const { stack, orchestrator, project, pulumi, reporter } = operation;
  await orchestrator.storage.release(project);
  if (stack.config[CONFIG.unfinished] !== undefined) await pulumi.config.remove(CONFIG.unfinished);
  const other = await otherEngine(operation, await pulumi.state());
  if (!other) return;
  await pulumi.forget();
  const here = await orchestrator.engine.identity();
  reporter.note(
    `${stack.name} now belongs to ${here.name}. What it left on ${other.name} is as it was: stop that yourself.`,
  );
}

/** A stack that has been edited since is deployed only when the user asks. Returns why it was not deployed, if it was not. */
export async function deployIfUnchanged(operation: Operation, planDigest: string): Promise<string | undefined> {
  try {
    if ((await operation.planDigest()) !== planDigest)
      return "The stack has changed since. `homeport up` does the rest.";
    await operation.deploy(await operation.stack.planFor(operation.orchestrator.engine));
    return undefined;
  } catch (error) {
    if (!(error instanceof HomeportError)) throw error;
    return `${error.message}\nOnce that is mended, \`homeport up\` does the rest.`;
  }
}
