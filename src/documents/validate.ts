import { formatPath } from "../core/data.ts";
import type { Model, SettingSchema } from "../core/model.ts";
import { optionProblems, optionsObject } from "../core/options.ts";
import { HomeportError, type Problem } from "../core/problem.ts";
import { err, ok, type Result } from "../core/result.ts";
import { parseVersion } from "../core/version.ts";
import { type Violation, violationsOf } from "../core/violations.ts";

export type { Violation };

/** What a document is checked against. */
export interface Target {
  /** The version of the program that will read it. By default the newest in the catalog, and for `3.1.x` the newest 3.1. */
  readonly version?: string;
}

/** Gathers everything in `value` that the model, or the target version, does not allow. */
export function validate({ title, versions, schema }: Model, value: unknown, target: Target = {}): Violation[] {
  const version = target.version === undefined ? versions.at(-1) : resolveVersion(target.version, versions);
  if (target.version !== undefined && version === undefined) {
    return [
      { path: [], message: `cannot be checked against "${target.version}", which is not a version such as 1.2.3` },
    ];
  }
  return violationsOf(schema, value, { title, versions, version });
}

function resolveVersion(given: string, versions: readonly string[]): string | undefined {
  const series = /^v?(\d+\.(?:\d+\.)?)x$/.exec(given)?.[1];
  if (series === undefined) return parseVersion(`${given}.0`);
  return versions.findLast((known) => known.startsWith(series)) ?? parseVersion(`${series}0`);
}

/** For a catalog whose versions are not exact: what no version allows, and apart from that, what the target lacks. */
export function validateLoosely(
  model: Model,
  value: unknown,
  target: Target,
): { violations: Violation[]; versionFindings: Violation[] } {
  const violations = violationsOf(model.schema, value, model);
  const known = new Set(violations.map(({ path, message }) => `${path} ${message}`));
  const versionFindings = validate(model, value, target).filter(
    ({ path, message }) => !known.has(`${path} ${message}`),
  );
  return { violations, versionFindings };
}

export function toProblem({ path, message, hint }: Violation): Problem {
  return { message: `${formatPath(path) || "the document"} ${message}`, hint };
}

export function resultOf<T>(value: T, violations: readonly Violation[]): Result<T, HomeportError> {
  return violations.length === 0 ? ok(value) : err(new HomeportError(violations.map(toProblem)));
}

export const VERSION_SCHEMA: SettingSchema = { type: ["string", "number"] };
export const TARGET_SCHEMA = optionsObject<Target>({ version: VERSION_SCHEMA });

/** The failure of a `build()` whose own argument is wrong, if it is. */
export function refuseTarget(target: unknown, schema = TARGET_SCHEMA): Result<never, HomeportError> | undefined {
  const problems = optionProblems("build()", target, schema);
  return problems.length > 0 ? err(new HomeportError(problems)) : undefined;
}
