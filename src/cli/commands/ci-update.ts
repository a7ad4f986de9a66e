import { existsSync, readFileSync } from "node:fs";
import { relative } from "node:path";
import { formatProblem, HomeportError, messageOf } from "../../core/problem.ts";
import { isTakenOver, type Proposal, propose, withdraw } from "../../gitlab/proposal.ts";
import { assertSharedState, ciVariable } from "../../operations/ci/environment.ts";
import type { PlanContext } from "../../operations/context/context.ts";
import { openPlan } from "../../operations/context/open.ts";
import { preview } from "../../operations/preview.ts";
import { type ProposedUpdates, proposeUpdates } from "../../operations/updates/update.ts";
import { lockFileOf } from "../../stack/plan/lock-file.ts";
import { apiOfJob, fenced } from "../ci-job.ts";
import { formatChanges } from "../display/changes.ts";
import { formatUpdates } from "../display/updates.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print, warn } from "../terminal.ts";

export async function run(argument: string | undefined, { major = false }: { major?: boolean }): Promise<undefined> {
  const stack = await selectStack(argument);
  const variable = (name: string): string => ciVariable(name, "GitLab sets it in the pipeline of a branch.");
  const proposal: Proposal = {
    project: variable("CI_PROJECT_ID"),
    branch: `homeport/update-${stack.name}`,
    target: { branch: variable("CI_COMMIT_BRANCH"), commit: variable("CI_COMMIT_SHA") },
  };
  const root = variable("CI_PROJECT_DIR");
  const api = apiOfJob();
  if (await isTakenOver(api, proposal)) {
    warn(
      `somebody has committed to ${proposal.branch}, so it is left as it is. Merge or delete it to get updates again`,
    );
    return;
  }
  const context = await openPlan(stack, new TerminalReporter(), { check: (plan) => assertSharedState(stack, plan) });
  const proposed = await proposeUpdates(context, { services: [], major });
  const { updates, left, failures, write } = proposed;
  for (const problem of left) warn(formatProblem(problem));
  if (updates.length > 0) {
    const paths = [stack.file, lockFileOf(stack.file)];
    const before = paths.map((path) => (existsSync(path) ? readFileSync(path) : undefined));
    write();
    const files = paths
      .map((path, index) => ({ path: relative(root, path), content: readFileSync(path), isNew: !before[index] }))
      .filter(({ content }, index) => !before[index]?.equals(content));
    const description = await describe(context, proposed);
    const { web_url } = await propose(api, proposal, {
      files,
      title: `Update the images of ${stack.name}`,
      description,
    });
    print(`${formatUpdates(updates)}\n\n${web_url}`);
  } else {
    // With a registry down, what the merge request has may still be new.
    if (failures.length === 0) await withdraw(api, proposal);
    print("No updates.");
  }
  if (failures.length > 0) throw new HomeportError(failures);
}

async function describe(context: PlanContext, { plan, updates, left, failures }: ProposedUpdates): Promise<string> {
  const changes = await preview({ ...context, plan }).then(
    (all) => fenced(formatChanges(all), "diff"),
    (error) => {
      warn(messageOf(error));
      return "The preview failed. The job's log says why.";
    },
  );
  const others = [...left, ...failures].map(formatProblem).join("\n");
  return [
    fenced(formatUpdates(updates), "text"),
    `## Preview\n\n${changes}`,
    others && `## Not taken\n\n${fenced(others, "text")}`,
    "A scheduled job keeps this merge request current, until somebody else commits to its branch.",
  ]
    .filter(Boolean)
    .join("\n\n");
}
