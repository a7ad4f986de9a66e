// The program refuses to start a stack with no data while its repository has some. Here the user can agree to that.

import { describeForgotten, forgottenData, noteStart } from "../../backup/first-start.ts";
import { Repository } from "../../backup/stores/restic/repository.ts";
import { listOrigins } from "../../backup/stores/restic/snapshots.ts";
import { HomeportError } from "../../core/problem.ts";
import { isUnanswered } from "../../engine/docker/errors.ts";
import type { PlanContext } from "../context/context.ts";
import { stateOfThisEngine } from "../context/state.ts";
import { backupSetupOf } from "../data/setup.ts";

/** Returns whether the stack is about to start without data that its backups have. It throws if the user does not want that. */
export async function agreeToStartAnew(
  context: PlanContext,
  { isAgreed }: { readonly isAgreed: boolean },
): Promise<boolean> {
  const { plan, stack, orchestrator, reporter } = context;
  const { engine } = orchestrator;
  if (!plan.backups || (await engine.containersOf(plan.project)).length > 0) return false;
  const look = async () => {
    const setup = await backupSetupOf(context);
    const origins = await Repository.use({ engine, setup }, [], (repository) => listOrigins(repository, plan.project));
    return { setup, forgotten: await forgottenData(orchestrator, setup, origins) };
  };
  // A new stack has neither a password nor a repository. Whatever else is wrong, the deploy meets it too, and says so.
  const found = await look().catch((error) =>
    error instanceof HomeportError && !isUnanswered(error) ? undefined : Promise.reject(error),
  );
  if (!found?.forgotten) return false;
  await stateOfThisEngine(context);
  if (isAgreed) return true;
  reporter.warn(
    `${describeForgotten(found.setup, found.forgotten)}\n  \`homeport restore latest\` brings that data back.`,
  );
  await reporter.confirm({ action: "deploy", question: `This starts ${stack.name} without it.`, typing: stack.name });
  return true;
}

export async function noteEmptyStart(context: PlanContext): Promise<void> {
  // The note is filed under the seed, which a fresh clone has yet to get.
  await context.pulumi.config.seed();
  await noteStart({ engine: context.orchestrator.engine, setup: await backupSetupOf(context) }, context.reporter, {
    isEmpty: true,
  });
}
