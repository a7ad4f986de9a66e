// What the jobs of a pipeline that talk to GitLab have in common.

import { maskedStart } from "../core/mask.ts";
import { readText } from "../core/text-file.ts";
import { type GitlabApi, gitlabApi } from "../gitlab/index.ts";
import { ciVariable } from "../operations/ci/environment.ts";

/** GitLab takes a million characters, and nobody reads as many. */
const LONGEST_BLOCK = 60_000;

export function apiOfJob(): GitlabApi {
  const caFile = process.env.CI_SERVER_TLS_CA_FILE;
  return gitlabApi({
    url: process.env.HOMEPORT_GITLAB_URL || ciVariable("CI_SERVER_URL"),
    token: ciVariable(
      "HOMEPORT_GITLAB_TOKEN",
      "Set it as a protected CI variable, to an access token with the scope `api`.",
    ),
    ca: caFile && readText(caFile),
  });
}

/** The fence is longer than any in the text, so that no line of it is read as Markdown or as a quick action. */
export function fenced(text: string, language: string): string {
  const shown =
    maskedStart(text, LONGEST_BLOCK) + (text.length > LONGEST_BLOCK ? "\n… the job's log has the rest" : "");
  const fence = "`".repeat(Math.max(2, ...(shown.match(/`+/g) ?? []).map(({ length }) => length)) + 1);
  return `${fence}${language}\n${shown}\n${fence}`;
}
