// A merge request that a job keeps current: one commit on top of the default branch, written anew when either changes.

import { digest } from "../core/data.ts";
import type { GitlabApi } from "./api.ts";
import { type MergeRequest, openMergeRequest } from "./helpers.ts";

/** In the message of each commit that the job has made, before a fingerprint of it. */
const TRAILER = "Homeport-Proposal: ";

export interface Proposal {
  readonly project: string;
  readonly branch: string;
  /** The branch that it is to be merged into, and the commit of it that the files were made from. */
  readonly target: { readonly branch: string; readonly commit: string };
}

export interface ProposedFile {
  /** From the root of the repository. */
  readonly path: string;
  readonly content: Buffer;
  readonly isNew: boolean;
}

interface Branch {
  readonly commit: { readonly message: string };
  readonly merged: boolean;
}

function routeOf({ project, branch }: Proposal): string {
  return `projects/${encodeURIComponent(project)}/repository/branches/${encodeURIComponent(branch)}`;
}

/** Whether somebody has added a commit of their own, which is not to be overwritten until it has been merged. */
export async function isTakenOver(api: GitlabApi, proposal: Proposal): Promise<boolean> {
  const branch = await api.find<Branch>(routeOf(proposal));
  return Boolean(branch && !branch.merged && !branch.commit.message.includes(TRAILER));
}

export async function propose(
  api: GitlabApi,
  proposal: Proposal,
  {
    files,
    title,
    description,
  }: { readonly files: readonly ProposedFile[]; readonly title: string; readonly description: string },
): Promise<MergeRequest> {
  const { project, branch, target } = proposal;
  const actions = files.map(({ path, content, isNew }) => ({
    action: isNew ? "create" : "update",
    file_path: path,
    content: content.toString("base64"),
    encoding: "base64",
  }));
  const trailer = TRAILER + digest([target.commit, actions]);
  const current = await api.find<Branch>(routeOf(proposal));
  if (!current?.commit.message.includes(trailer)) {
    await api.request("POST", `projects/${encodeURIComponent(project)}/repository/commits`, {
      branch,
      start_sha: target.commit,
      force: true,
      commit_message: `${title}\n\n${trailer}`,
      actions,
    });
  }
  return openMergeRequest(api, project, { source: branch, target: target.branch, title, description });
}

/** GitLab closes the merge request of a branch that is deleted. */
export async function withdraw(api: GitlabApi, proposal: Proposal): Promise<void> {
  if (await api.find(routeOf(proposal))) await api.request("DELETE", routeOf(proposal));
}
