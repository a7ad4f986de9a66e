import { setTimeout as sleep } from "node:timers/promises";
import { type Duration, formatSeconds, parseDuration } from "../core/duration.ts";
import { assertOptions, OBJECT, optionsObject, STRING } from "../core/options.ts";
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

const PIPELINE_SCHEMA = optionsObject<PipelineOptions>({ ref: STRING, variables: OBJECT, timeout: STRING }, ["ref"]);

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
  options: PipelineOptions,
): Promise<PipelineRun> {
  assertOptions("runPipeline()", options, PIPELINE_SCHEMA);
  const { ref, variables = {}, timeout = "1h" } = options;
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

const MERGE_REQUEST_SCHEMA = optionsObject<MergeRequestOptions>(
  { source: STRING, target: STRING, title: STRING, description: STRING },
  ["source", "target", "title"],
);

export interface MergeRequest {
  readonly iid: number;
  readonly title: string;
  readonly web_url: string;
}

/** Opens a merge request, or gives the open one between these branches this title and description. */
export async function openMergeRequest(
  api: GitlabApi,
  project: ProjectName,
  options: MergeRequestOptions,
): Promise<MergeRequest> {
  assertOptions("openMergeRequest()", options, MERGE_REQUEST_SCHEMA);
  const { source, target, ...texts } = options;
  const route = `${routeOf(project)}/merge_requests`;
  const branches = { source_branch: source, target_branch: target };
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

type ReleaseLink = NonNullable<ReleaseOptions["links"]>[number];

const RELEASE_SCHEMA = optionsObject<ReleaseOptions>(
  {
    tag: STRING,
    ref: STRING,
    name: STRING,
    description: STRING,
    links: { type: ["array"], items: optionsObject<ReleaseLink>({ name: STRING, url: STRING }, ["name", "url"]) },
  },
  ["tag"],
);

export interface Release {
  readonly tag_name: string;
  readonly name: string;
  readonly description: string;
}

/** Publishes a release, or updates the one that the tag has. */
export async function publishRelease(api: GitlabApi, project: ProjectName, options: ReleaseOptions): Promise<Release> {
  assertOptions("publishRelease()", options, RELEASE_SCHEMA);
  const { tag, ref, links, ...texts } = options;
  const releases = `${routeOf(project)}/releases`;
  const route = `${releases}/${encodeURIComponent(tag)}`;
  if (await api.find(route)) return api.request("PUT", route, texts);
  return api.request("POST", releases, { tag_name: tag, ref, assets: links && { links }, ...texts });
}

interface CommentOptions {
  readonly mergeRequest: number;
  readonly topic: string;
  readonly text: string;
}

const COMMENT_SCHEMA = optionsObject<CommentOptions>(
  { mergeRequest: { type: ["integer", "string"] }, topic: STRING, text: STRING },
  ["mergeRequest", "topic", "text"],
);

/** Comments on a merge request. A later comment of this user's on the same topic takes its place. */
export async function commentOnce(api: GitlabApi, project: ProjectName, options: CommentOptions): Promise<void> {
  assertOptions("commentOnce()", options, COMMENT_SCHEMA);
  const { mergeRequest, topic, text } = options;
  const route = `${routeOf(project)}/merge_requests/${mergeRequest}/notes`;
  const marker = `<!-- ${encodeURIComponent(topic)} -->`;
  const [me, notes] = await Promise.all([
    api.request<{ id: number }>("GET", "user"),
    api.list<{ id: number; body: string; author: { id: number } }>(route),
  ]);
  const earlier = notes.find(({ body, author }) => author.id === me.id && body.startsWith(marker));
  await api.request(earlier ? "PUT" : "POST", earlier ? `${route}/${earlier.id}` : route, {
    body: `${marker}\n${text}`,
  });
}
