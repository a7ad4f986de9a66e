import type { Container } from "../../command/parsers/docker.ts";
import { valueAt } from "../../core/data.ts";
import { namesIn } from "../../documents/compose/references.ts";
import { COMPOSE, SWARM } from "../../engine/docker/labels.ts";
import type { Plan } from "../../stack/plan/plan.ts";

/** A service that a CI job runs on says so with one of these labels. Each holds what GitLab tells the job. */
const MARKS = [
  ["homeport.ci.server", "CI_SERVER_URL", "is the GitLab that runs this job"],
  ["homeport.ci.runner", "CI_RUNNER_DESCRIPTION", "is the runner of this job"],
] as const;

/** The services that this job cannot outlive, each with the reason. Running containers count, since a change may remove one. */
export function ciDependencies(plan: Plan, running: readonly Container[], env: NodeJS.ProcessEnv): Map<string, string> {
  const found = new Map<string, string>();
  const labelled = [
    ...running.map(
      ({ Config: { Labels } }) => [Labels?.[COMPOSE.service] ?? Labels?.[SWARM.service] ?? "", Labels] as const,
    ),
    // The containers on a swarm's other nodes cannot be seen.
    ...Object.entries(plan.swarm ? plan.services : {}).map(([name, { spec }]) => [name, spec.labels] as const),
  ];
  for (const [name, labels] of labelled) {
    const mark = MARKS.find(([label, variable]) => env[variable] && valueAt(labels, [label]) === env[variable]);
    if (mark) found.set(name, mark[2]);
  }
  for (const { proxy, service } of plan.routes) {
    if (found.has(service) && !found.has(proxy)) found.set(proxy, `is the proxy in front of ${service}`);
  }
  // A map visits what is added to it on the way.
  for (const name of found.keys()) {
    for (const needed of namesIn("services", plan.services[name]?.spec ?? {})) {
      if (!found.has(needed)) found.set(needed, "holds data of the GitLab or runner that runs this job");
    }
  }
  return found;
}
