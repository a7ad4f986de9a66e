import type * as Generated from "../../../generated/documents/gitlab-ci.ts";
import { gitlabCiModel } from "../../../generated/documents/gitlab-ci.ts";
import type { Violation } from "../validate.ts";

export type Job = Generated.Job<Reference>;
export type Pipeline = Generated.GitlabCi<Reference>;

/** A `!reference` tag: GitLab puts there what it finds at this path. */
export class Reference {
  /** @internal */
  constructor(readonly path: readonly string[]) {}
}

/** Reuses a part of another job or template: `reference(".setup", "script")`. */
export function reference(job: string, ...path: readonly string[]): Reference {
  return new Reference([job, ...path]);
}

/** At the top of a file, every key that is not one of these is a job. */
export function isKeyword(name: string): boolean {
  return Object.hasOwn(gitlabCiModel.schema.properties ?? {}, name);
}

/** GitLab runs no job whose name starts with a dot. Such a key is there to be extended or referred to. */
export function isHidden(name: string): boolean {
  return name.startsWith(".");
}

export interface Finding extends Violation {
  /** An included file, which we cannot see, could make it right. */
  readonly mayBeIncluded?: boolean;
}
