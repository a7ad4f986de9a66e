import { HomeportError } from "../../core/problem.ts";
import { commentOnce } from "../../gitlab/index.ts";
import { assertSharedState, ciVariable } from "../../operations/ci/environment.ts";
import { openPlan } from "../../operations/context/open.ts";
import { preview } from "../../operations/preview.ts";
import { apiOfJob, fenced } from "../ci-job.ts";
import { formatChanges } from "../display/changes.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print } from "../terminal.ts";

export async function run(argument: string | undefined): Promise<undefined> {
  const stack = await selectStack(argument);
  const project = ciVariable("CI_MERGE_REQUEST_PROJECT_ID");
  if (ciVariable("CI_MERGE_REQUEST_SOURCE_PROJECT_ID") !== project) {
    throw new HomeportError({ message: "a fork is never previewed", hint: "`homeport ci diff` needs no secret." });
  }
  const mergeRequest = Number(ciVariable("CI_MERGE_REQUEST_IID"));
  const api = apiOfJob();
  const comment = (body: string): Promise<void> => {
    const heading = `**homeport preview** of \`${stack.name}\` at ${process.env.CI_COMMIT_SHA ?? "this commit"}`;
    return commentOnce(api, project, {
      mergeRequest,
      topic: `homeport-${stack.name}`,
      text: `${heading}\n\n${body}`,
    });
  };

  try {
    const context = await openPlan(stack, new TerminalReporter(), { check: (plan) => assertSharedState(stack, plan) });
    const changes = await preview(context);
    print(formatChanges(changes, process.stdout, stack.name));
    await comment(fenced(formatChanges(changes), "diff"));
  } catch (error) {
    // Or the last commit's diff would stand as this one's.
    await comment("The preview failed. The job's log says why.").catch(() => {});
    throw error;
  }
}
