import { setTimeout as sleep } from "node:timers/promises";
import { type Duration, formatSeconds, parseDuration } from "../core/duration.ts";
import { HomeportError } from "../core/problem.ts";
import type { GitlabApi } from "./api.ts";

const SETTLED = ["success", "failed", "canceled", "skipped", "manual"] as const;
const LONGEST_PAUSE = 10_000;

/** A path such as `team/app`, or an id. */
type ProjectName = string | number;

const routeOf = (project: ProjectName): string => `projects/${encodeURIComponent(project)}`;

export interface PipelineOptions {
  readonly ref: string;
  readonly variables?: Readonly<Record<string, string>>;
  /** By default an hour. */
  readonly timeout?: Duration;
}

export interface PipelineRun {
  readonly id: number;
  /** `manual` means that it waits for a person. */
  readonly status: (typeof SETTLED)[number];
  readonly web_url: string;
}

/** Starts a pipeline, and waits until it ends, well or not. */
export async function runPipeline(
  api: GitlabApi,
  project: ProjectName,
  { ref, variables = {}, timeout = "1h" }: PipelineOptions,
): Promise<PipelineRun> {
  const limit = parseDuration(timeout);
  if (limit === undefined) throw new HomeportError({ message: `"${timeout}" is not a duration such as "30m"` });
  const pairs = Object.entries(variables).map(([key, value]) => ({ key, value }));
  let run = await api.request<PipelineRun>("POST", `${routeOf(project)}/pipeline`, { ref, variables: pairs });
  for (const started = Date.now(); !SETTLED.includes(run.status); ) {
    const waited = Date.now() - started;
    if (waited >= limit) {
      throw new HomeportError({
        message: `the pipeline is still ${run.status} after ${formatSeconds(limit)}`,
        hint: run.web_url,
      });
    }
    await sleep(Math.min(LONGEST_PAUSE, limit - waited, 250 + waited / 5));
    run = await api.request<PipelineRun>("GET", `${routeOf(project)}/pipelines/${run.id}`);
  }
  return run;
}

export interface MergeRequestOptions {
  readonly source: string;
  readonly target: string;
  readonly title: string;
  readonly description?: string;
}

export interface MergeRequest {
  readonly iid: number;
  readonly title: string;
  readonly web_url: string;
}

/** Opens a merge request, or gives the open one between these branches this title and description. */
export async function openMergeRequest(
  api: GitlabApi,
  project: ProjectName,
  { source, target, ...texts }: MergeRequestOptions,
): Promise<MergeRequest> {
  const [route, branches] = [`${routeOf(project)}/merge_requests`, { source_branch: source, target_branch: target }];
  type Listed = MergeRequest & { source_project_id: number; project_id: number };
  const open = await api.list<Listed>(`${route}?${new URLSearchParams({ state: "opened", ...branches })}`);
  const own = open.find((one) => one.source_project_id === one.project_id);
  return own ? api.request("PUT", `${route}/${own.iid}`, texts) : api.request("POST", route, { ...branches, ...texts });
}

export interface ReleaseOptions {
  readonly tag: string;
  /** What to tag, if the tag does not exist yet. */
  readonly ref?: string;
  readonly name?: string;
  readonly description?: string;
  /** Only a new release gets them. */
  readonly links?: readonly { readonly name: string; readonly url: string }[];
}

export interface Release {
  readonly tag_name: string;
  readonly name: string;
  readonly description: string;
}

/** Publishes a release, or updates the one that the tag has. */
export async function publishRelease(
  api: GitlabApi,
  project: ProjectName,
  { tag, ref, links, ...texts }: ReleaseOptions,
): Promise<Release> {
  const releases = `${routeOf(project)}/releases`;
  const route = `${releases}/${encodeURIComponent(tag)}`;
  if (await api.find(route)) return api.request("PUT", route, texts);
  return api.request("POST", releases, { tag_name: tag, ref, assets: links && { links }, ...texts });
}

/** Comments on a merge request. A later comment of this user's on the same topic takes its place. */
export async function commentOnce(
  api: GitlabApi,
  project: ProjectName,
  { mergeRequest, topic, text }: { readonly mergeRequest: number; readonly topic: string; readonly text: string },
): Promise<void> {
  const [route, marker] = [
    `${routeOf(project)}/merge_requests/${mergeRequest}/notes`,
    `<!-- ${encodeURIComponent(topic)} -->`,
  ];
  const [me, notes] = await Promise.all([
    api.request<{ id: number }>("GET", "user"),
    api.list<{ id: number; body: string; author: { id: number } }>(route),
  ]);
  const earlier = notes.find(({ body, author }) => author.id === me.id && body.startsWith(marker));
  await api.request(earlier ? "PUT" : "POST", earlier ? `${route}/${earlier.id}` : route, {
    body: `${marker}\n${text}`,
  });
}
