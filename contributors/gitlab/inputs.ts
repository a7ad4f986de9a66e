// The inputs of GitLab's resource kinds. They are stored in state, so a field may be added but never changed.

export interface Access {
  readonly url: string;
  readonly token: string;
  readonly ca?: string;
  /** Its service, if the stack runs it. */
  readonly service?: string;
}

interface InGitlab {
  readonly gitlab: Access;
}

export interface Token extends InGitlab {
  /** It works, and will for another month. */
  readonly lasting: boolean;
}

/** A setting that is left out stays as it is in GitLab. */
export interface GroupSettings {
  readonly name?: string;
  readonly description?: string;
  /** A new one is private. */
  readonly visibility?: "private" | "internal" | "public";
}

export interface ProjectSettings extends GroupSettings {
  readonly defaultBranch?: string;
}

export interface Owner extends InGitlab, ProjectSettings {
  readonly path: string;
}

export interface Variable extends InGitlab {
  readonly owner: "groups" | "projects";
  readonly path: string;
  readonly key: string;
  readonly value: string;
  readonly masked: boolean;
  readonly protected: boolean;
  readonly environment: string;
  readonly file: boolean;
}

export interface Schedule extends InGitlab {
  readonly path: string;
  readonly description: string;
  readonly cron: string;
  /** A branch or a tag. */
  readonly ref: string;
  /** By default UTC. */
  readonly timezone: string;
  /** By default true. */
  readonly active: boolean;
}

export interface Runner extends InGitlab {
  /** The service that runs it. */
  readonly service: string;
  /** What it is found by. */
  readonly description: string;
  readonly owner?: { readonly type: "group" | "project"; readonly path: string };
  readonly tags: readonly string[];
  readonly runUntagged: boolean;
  readonly protected: boolean;
  /** The service holds this runner's token. */
  readonly connected: boolean;
}
