import { HomeportError } from "../../core/problem.ts";
import { readText } from "../../core/text-file.ts";
import { needsSeed } from "../../engine/secrets/resolve.ts";
import { commentOnce, gitlabApi } from "../../gitlab/index.ts";
import { assertSharedState, ciVariable } from "../ci/environment.ts";
import { prepareDeploy } from "../deployable.ts";
import { formatChanges } from "../display/changes.ts";
import { runOperation } from "../pulumi/operation.ts";
import { Target } from "../target.ts";
import { print } from "../terminal.ts";

/** GitLab takes a million characters, and nobody reads as many. */
const LONGEST_DIFF = 60_000;

export async function run(stack: string | undefined): Promise<undefined> {
  const target = Target.resolve(stack);
  const project = ciVariable("CI_MERGE_REQUEST_PROJECT_ID");
  if (ciVariable("CI_MERGE_REQUEST_SOURCE_PROJECT_ID") !== project) {
    throw new HomeportError({ message: "a fork is never previewed", hint: "`homeport ci diff` needs no secret." });
  }
  const mergeRequest = Number(ciVariable("CI_MERGE_REQUEST_IID"));
  const caFile = process.env.CI_SERVER_TLS_CA_FILE;
  const api = gitlabApi({
    url: process.env.HOMEPORT_GITLAB_URL || ciVariable("CI_SERVER_URL"),
    token: ciVariable(
      "HOMEPORT_GITLAB_TOKEN",
      "Set it as a protected CI variable, to an access token with the scope `api`.",
    ),
    ca: caFile && readText(caFile),
  });
  const comment = (body: string): Promise<void> => {
    const heading = `**homeport preview** of \`${target.stack}\` at ${process.env.CI_COMMIT_SHA ?? "this commit"}`;
    return commentOnce(api, project, {
      mergeRequest,
      topic: `homeport-${target.stack}`,
      text: `${heading}\n\n${body}`,
    });
  };

  try {
    const { workspace } = await prepareDeploy(target, { check: (plan) => assertSharedState(target, needsSeed(plan)) });
    const changes = await runOperation(workspace, "preview");
    print(formatChanges(changes, process.stdout));
    await comment(fenced(formatChanges(changes)));
  } catch (error) {
    // Or the last commit's diff would stand as this one's.
    await comment("The preview failed. The job's log says why.").catch(() => {});
    throw error;
  }
}

/** The fence is longer than any in the text, so that no line of it is read as Markdown or as a quick action. */
function fenced(diff: string): string {
  const shown = diff.length > LONGEST_DIFF ? `${diff.slice(0, LONGEST_DIFF)}\n… the job's log has the rest` : diff;
  const fence = "`".repeat(Math.max(2, ...(shown.match(/`+/g) ?? []).map(({ length }) => length)) + 1);
  return `${fence}diff\n${shown}\n${fence}`;
}
