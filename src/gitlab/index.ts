export { type GitlabApi, type GitlabConnection, GitlabError, gitlabApi } from "./api.ts";
export {
  commentOnce,
  type MergeRequest,
  type MergeRequestOptions,
  openMergeRequest,
  type PipelineOptions,
  type PipelineRun,
  publishRelease,
  type Release,
  type ReleaseOptions,
  runPipeline,
} from "./helpers.ts";
