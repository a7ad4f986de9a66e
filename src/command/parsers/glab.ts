import { jsonObject, jsonObjects, type Parser } from "./json.ts";

export interface Project {
  readonly id: number;
  readonly name: string;
  readonly path_with_namespace: string;
  readonly web_url: string;
  readonly default_branch: string;
  readonly visibility: "private" | "internal" | "public";
}

export interface Pipeline {
  readonly id: number;
  readonly status: string;
  readonly ref: string;
  readonly sha: string;
  readonly web_url: string;
}

export interface Issue {
  readonly id: number;
  /** Its number within the project. */
  readonly iid: number;
  readonly title: string;
  readonly state: string;
  readonly web_url: string;
}

export interface MergeRequest extends Issue {
  readonly source_branch: string;
  readonly target_branch: string;
}

export interface Variable {
  readonly key: string;
  readonly value: string;
  readonly variable_type: "env_var" | "file";
  readonly masked: boolean;
  readonly protected: boolean;
  readonly environment_scope: string;
}

/** For `glab repo view --output json`. */
export const project: Parser<Project> = jsonObject("a project", ["id", "path_with_namespace"]);
/** For `glab repo list --output json`. */
export const projects: Parser<Project[]> = jsonObjects("projects", ["id", "path_with_namespace"]);
/** For `glab ci list --output json`. */
export const pipelines: Parser<Pipeline[]> = jsonObjects("pipelines", ["id", "status", "ref"]);
/** For `glab issue list --output json`. */
export const issues: Parser<Issue[]> = jsonObjects("issues", ["iid", "title", "state"]);
/** For `glab mr list --output json`. */
export const mergeRequests: Parser<MergeRequest[]> = jsonObjects("merge requests", [
  "iid",
  "source_branch",
  "target_branch",
]);
/** For `glab variable list --output json`. */
export const variables: Parser<Variable[]> = jsonObjects("variables", ["key", "value"]);

/** For `glab api`, which with `--paginate` prints one array after another. Each object must have the `keys`. */
export function api<T extends object>(...keys: readonly (keyof T & string)[]): Parser<T[]> {
  return jsonObjects("an answer of GitLab's API", keys);
}
