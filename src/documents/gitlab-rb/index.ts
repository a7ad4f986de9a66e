export type { GitlabRb } from "../../../generated/documents/gitlab-rb.ts";
export type { Target } from "../validate.ts";
export { type GitlabRbBuilder, type GitlabRbSettings, gitlabRb } from "./builder.ts";
export { gitlabRbFile, renderGitlabRb } from "./render.ts";
export { fromEnv, fromFile, type RunTimeValue } from "./ruby.ts";
