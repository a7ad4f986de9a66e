import { gitlabCiModel } from "../../../generated/documents/gitlab-ci.ts";
import { canonical, mapLeaves, valueAt } from "../../core/data.ts";
import type { HomeportError, Problem } from "../../core/problem.ts";
import type { Result } from "../../core/result.ts";
import { DocumentBuilder } from "../builder.ts";
import { refuseTarget, resultOf, type Target, toProblem, type Violation, validateLoosely } from "../validate.ts";
import { expandJobs } from "./expand.ts";
import type { Finding } from "./model.ts";
import { isHidden, isKeyword, type Job, type Pipeline, Reference } from "./model.ts";
import { normalize, withoutNulls } from "./normalize.ts";
import { relationFindings } from "./relations.ts";

type ItemOf<List> = List extends readonly (infer Item)[] ? Item : never;

/** In place of any value, `null` cancels what a job would inherit, and a reference takes another's. */
type Overriding<T> = T extends readonly unknown[] | Reference
  ? T
  : T extends object
    ? { readonly [Key in keyof T]: Overriding<T[Key]> | Reference | null }
    : T;

export interface BuiltPipeline {
  readonly document: Pipeline;
  /** Settings that the target version seems to lack, and names that only an included file could define. */
  readonly warnings: readonly Problem[];
}

/** Builds a `.gitlab-ci.yml`. Every method returns a new builder. */
export class PipelineBuilder extends DocumentBuilder<Pipeline> {
  stages(...stages: readonly string[]): this {
    return this.with({ stages });
  }

  variables(variables: Pipeline["variables"]): this {
    return this.with({ variables });
  }

  /** What every job has unless it says otherwise. */
  default(settings: Overriding<Pipeline["default"]>): this {
    return this.put(["default"], settings);
  }

  workflow(workflow: Pipeline["workflow"]): this {
    return this.with({ workflow });
  }

  /** Adds to the included files. */
  include(...files: readonly ItemOf<Pipeline["include"]>[]): this {
    return this.put(["include"], [this.settings.include ?? [], files].flat());
  }

  /** Adds a job, or adds to one. With a dot before its name it is a template, for `extends` and `reference`. */
  job(name: string, job: Overriding<Job>): this {
    return this.put([name], job);
  }

  build(target: Target = {}): Result<BuiltPipeline, HomeportError> {
    const refusal = refuseTarget(target);
    if (refusal) return refusal;
    const { document, violations, warnings } = this.check(target);
    return resultOf({ document, warnings: warnings.map(toProblem) }, violations);
  }

  /** @internal */
  check(target: Target): { document: Pipeline; violations: Violation[]; warnings: Violation[] } {
    // This also refuses what is nested too deeply, before anything else walks it.
    const settings = canonical(normalize(mapLeaves(this.settings, (leaf) => leaf)), { sorted: false }) as Pipeline;
    const document = this.withUnchecked(settings);
    const { violations, versionFindings } = checkSettings(settings, target);
    const unsound = new Set(violations.map(({ path }) => path[0]));
    const findings = relationFindings(document).filter(({ path }) => !unsound.has(path[0]));
    const isExcused = ({ mayBeIncluded }: Finding): boolean => Boolean(mayBeIncluded && document.include);
    const excused = findings
      .filter(isExcused)
      .map((one) => ({ ...one, message: `${one.message}, unless it is included` }));
    const others = findings.filter((one) => !isExcused(one));
    return { document, violations: [...violations, ...others], warnings: [...versionFindings, ...excused] };
  }
}

/** A job is checked as GitLab sees it: with all that it extends. */
function checkSettings(settings: Pipeline, target: Target): { violations: Violation[]; versionFindings: Violation[] } {
  const visible = Object.entries(settings).filter(([name]) => isKeyword(name) || !isHidden(name));
  const expanded = { ...Object.fromEntries(visible), ...Object.fromEntries(expandJobs(settings).jobs) };
  const plain = mapLeaves(withoutNulls(expanded), (leaf) => (leaf instanceof Reference ? "" : leaf));
  const { violations, versionFindings } = validateLoosely(gitlabCiModel, plain, target);
  const isKnownYet = ({ path, code }: Violation): boolean => {
    const value = valueAt(expanded, path);
    const isFilledLater = value instanceof Reference || (typeof value === "string" && value.includes("$[["));
    const mayBeInherited = value === undefined && settings.include && valueAt(settings, [path[0] ?? "", "extends"]);
    return !(isFilledLater && code === "wrong-value") && !mayBeInherited;
  };
  return { violations: violations.filter(isKnownYet), versionFindings };
}

export function pipeline(start: Pipeline = {}): PipelineBuilder {
  return new PipelineBuilder(start);
}
