import type { BackupSetup } from "../../backup/setup.ts";
import { hasExitCode, NO_REPOSITORY, WRONG_PASSWORD } from "../../backup/stores/restic/errors.ts";
import { Repository } from "../../backup/stores/restic/repository.ts";
import { listOrigins } from "../../backup/stores/restic/snapshots.ts";
import { withDeadline } from "../../core/deadline.ts";
import { MINUTE } from "../../core/duration.ts";
import { HomeportError } from "../../core/problem.ts";
import { interruptibly, type StackContext } from "../context/context.ts";

/** What came of trying a password on a repository. `untried` says nothing about the password. */
export type Trial =
  | { readonly outcome: "opens" }
  | { readonly outcome: "refused" | "no repository" | "untried"; readonly error: HomeportError };

/** Tries the password of a setup. It changes nothing in the repository. */
export function tryPassword(
  context: Pick<StackContext, "orchestrator" | "reporter">,
  setup: BackupSetup,
): Promise<Trial> {
  const { engine } = context.orchestrator;
  return interruptibly(context, async (stop) => {
    try {
      await withDeadline({ waitingFor: "the repository to open", silence: MINUTE, signal: stop }, ({ signal }) =>
        Repository.use({ engine, setup, signal }, [], (open) => listOrigins(open, setup.plan.project)),
      );
      return { outcome: "opens" };
    } catch (error) {
      stop.throwIfAborted();
      return failedTrial(error);
    }
  });
}

export function failedTrial(error: unknown): Trial {
  if (!(error instanceof HomeportError)) throw error;
  if (hasExitCode(error, WRONG_PASSWORD)) return { outcome: "refused", error };
  return { outcome: hasExitCode(error, NO_REPOSITORY) ? "no repository" : "untried", error };
}
