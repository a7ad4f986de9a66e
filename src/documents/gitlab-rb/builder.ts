import { type GitlabRb, gitlabRbModel } from "../../../generated/documents/gitlab-rb.ts";
import { canonical, mapLeaves, type Path } from "../../core/data.ts";
import type { HomeportError } from "../../core/problem.ts";
import type { Result } from "../../core/result.ts";
import { Text } from "../../core/text.ts";
import { DocumentBuilder } from "../builder.ts";
import { resultOf, type Target, type Violation, validate } from "../validate.ts";
import { RunTimeValue, whyNotRuby } from "./ruby.ts";

export type GitlabRbSettings = GitlabRb<Text | RunTimeValue>;

const NAME = /^[a-z][a-z0-9_]*$/;

/** Builds the settings of GitLab's Linux package and its image. Every method returns a new builder. */
export class GitlabRbBuilder extends DocumentBuilder<GitlabRbSettings> {
  /** Adds to a section such as `gitlab_rails`, or sets a call such as `external_url`. */
  set<Name extends keyof GitlabRbSettings>(name: Name, value: GitlabRbSettings[Name]): this {
    return this.put([name], value);
  }

  build(target: Target = {}): Result<GitlabRbSettings, HomeportError> {
    const checked = mapLeaves(this.settings, (leaf) =>
      leaf instanceof Text || leaf instanceof RunTimeValue ? "" : leaf,
    );
    const violations = validate(gitlabRbModel, canonical(checked), target);
    const whole = canonical(this.withUnchecked(this.settings));
    const known = new Set(violations.map(({ path }) => path.join()));
    return resultOf(whole, [...violations, ...unwritable(whole).filter(({ path }) => !known.has(path.join()))]);
  }
}

/** A name at the top is written as code, so it must be no more than a name. */
export function unwritable(settings: object): Violation[] {
  const violations: Violation[] = Object.keys(settings)
    .filter((name) => !NAME.test(name))
    .map((name) => ({ path: [name], message: "is not a name such as gitlab_rails" }));
  mapLeaves(settings, (leaf, path: Path) => {
    const message = whyNotRuby(leaf);
    return message && violations.push({ path, message });
  });
  return violations;
}

export function gitlabRb(start: GitlabRbSettings = {}): GitlabRbBuilder {
  return new GitlabRbBuilder(start);
}
