import { type GitlabRb, gitlabRbModel } from "../../../generated/documents/gitlab-rb.ts";
import { fieldsOf } from "../../core/codes.ts";
import { canonical, mapLeaves, type Path, valueAt } from "../../core/data.ts";
import type { HomeportError } from "../../core/problem.ts";
import type { Result } from "../../core/result.ts";
import { Text } from "../../core/text.ts";
import { DocumentBuilder } from "../builder.ts";
import { refuseTarget, resultOf, type Target, type Violation, validate } from "../validate.ts";
import { RunTimeValue, whyNotRuby } from "./ruby.ts";

/** The package puts most values into files as text, so a number may be written as text and the other way round. */
type Loose<T> = T extends Text | RunTimeValue
  ? T
  : T extends object
    ? { readonly [Key in keyof T]: Loose<T[Key]> }
    :
        | T
        | (T extends string ? number : never)
        | (T extends number ? `${number}` : never)
        | (T extends number | boolean ? RunTimeValue : never);

export type GitlabRbSettings = Loose<GitlabRb<Text | RunTimeValue>>;

const NAME = /^[a-z][a-z0-9_]*$/;

/** Builds the settings of GitLab's Linux package and its image. Every method returns a new builder. */
export class GitlabRbBuilder extends DocumentBuilder<GitlabRbSettings> {
  /** Adds to a section such as `gitlab_rails`, or sets a call such as `external_url`. */
  set<Name extends keyof GitlabRbSettings>(name: Name, value: GitlabRbSettings[Name]): this {
    return this.put([name], value);
  }

  build(target: Target = {}): Result<GitlabRbSettings, HomeportError> {
    const refusal = refuseTarget(target);
    if (refusal) return refusal;
    const checked = mapLeaves(this.settings, (leaf) =>
      leaf instanceof Text || leaf instanceof RunTimeValue ? "" : leaf,
    );
    const violations = validate(gitlabRbModel, canonical(checked), target).filter(
      (one) => !isTakenAnyway(one, valueAt(this.settings, one.path)),
    );
    const whole = canonical(this.withUnchecked(this.settings));
    const known = new Set(violations.map(({ path }) => path.join()));
    return resultOf(whole, [...violations, ...unwritable(whole).filter(({ path }) => !known.has(path.join()))]);
  }
}

/** The template's one example does not fix a type. `nil` and `false` turn any setting off. */
function isTakenAnyway(violation: Violation, value: unknown): boolean {
  const wanted = fieldsOf(violation, "wrong-value")?.types;
  if (!wanted) return false;
  if (value === null || value === false) return true;
  const isLate = value instanceof RunTimeValue || value instanceof Text;
  if (wanted.includes("string") && ["number", "boolean"].includes(typeof value)) return true;
  if (wanted.includes("number") && (isLate || isNumeral(value))) return true;
  return wanted.includes("boolean") && (isLate || value === "true" || value === "false");
}

function isNumeral(value: unknown): boolean {
  return typeof value === "string" && /^-?\d+(\.\d+)?$/.test(value);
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
