import type { Container } from "../../command/parsers/docker.ts";
import type { Problem } from "../../core/problem.ts";
import { compareVersions, parseVersion } from "../../core/version.ts";
import type { UpgradePath } from "../../stack/plan/plan.ts";
import type { Engine } from "../docker/engine.ts";
import { probe } from "../health/probe.ts";

const READINESS_TIMEOUT = 5 * 60_000;

const minorOf = (version: string): string => `${version.split(".", 2).join(".")}.0`;

/** Why a service may not go from the version that its data has to the one that it is to be. */
export function pathProblem(name: string, { version, stops }: UpgradePath, found: string): Problem | undefined {
  if (compareVersions(version, found) < 0) {
    return {
      message: `${name} has data of version ${found}, and cannot go back to ${version}`,
      hint: `Set its version to ${found} or later.`,
    };
  }
  const between = stops.filter(
    (stop) =>
      compareVersions(minorOf(found), minorOf(stop)) < 0 && compareVersions(minorOf(stop), minorOf(version)) < 0,
  );
  if (between.length === 0) return undefined;
  return {
    message: `${name} cannot go from ${found} to ${version} in one step`,
    hint: `Deploy each of these in turn, at its latest patch: ${[found, ...between, version].join(" → ")}`,
  };
}

/** Whether the version that is to run may start on this data, with no old version there to say that it is ready. */
export function canStartUnasked(path: UpgradePath, found: string): boolean {
  return !pathProblem("", path, found) && (!path.ready || minorOf(found) === minorOf(path.version));
}

export async function upgradeProblem(
  engine: Engine,
  name: string,
  path: UpgradePath,
  text: string | undefined,
  holder: Container | undefined,
): Promise<Problem | undefined> {
  const found = parseVersion(text ?? "");
  if (found === undefined) return undefined;
  const problem = pathProblem(name, path, found);
  if (problem || !path.ready || minorOf(found) === minorOf(path.version)) return problem;

  if (holder?.State.Status !== "running") {
    return {
      message: `${name} is not running, so it cannot say whether it is ready to leave ${found}`,
      hint: `Deploy ${found} first.`,
    };
  }
  const { passed, output } = await probe(engine, holder.Id, { command: path.ready, timeout: READINESS_TIMEOUT });
  return passed ? undefined : { message: `${name} is not ready to leave ${found}`, hint: output?.trim() };
}
