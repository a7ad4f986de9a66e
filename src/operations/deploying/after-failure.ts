// What a deploy still does, and says, once a service has failed.

import { fieldsOf } from "../../core/codes.ts";
import { valueAt } from "../../core/data.ts";
import { reachable, reversed } from "../../core/graph.ts";
import type { Problem } from "../../core/problem.ts";
import type { Change } from "../../pulumi/driver/changes.ts";
import type { Listener } from "../../pulumi/driver/update.ts";
import type { Plan, PlannedService } from "../../stack/plan/plan.ts";
import { gatedDependencies, optionalDependencies } from "../../stack/plan/relations.ts";

/** Whether each change succeeded. */
type Outcomes = Map<Change, boolean>;

export function recordingInto(outcomes: Outcomes, listener: Listener): Listener {
  return {
    started: (change) => listener.started(change),
    kept: (resource) => listener.kept(resource),
    said: (message, coded) => listener.said(message, coded),
    ended(change, succeeded) {
      outcomes.set(change, succeeded);
      listener.ended(change, succeeded);
    },
  };
}

/**
 * Pulumi starts nothing after a failure, not even what can do without the service that failed. These are the flags for a second run
 * that does. `--continue-on-error` is no way to do that: it also deletes what has left the stack, such as a renamed service's old self.
 */
export function targetsDespite({ services, fileSets }: Plan, outcomes: Outcomes): string[] {
  const failed = [...outcomes].flatMap(([change, succeeded]) => (succeeded ? [] : change));
  const isService = ({ kind }: Change): boolean => kind === "service" || kind === "job";
  // A network that was replaced may have gone back since.
  const hasReplacedNetwork = [...outcomes.keys()].some(({ kind, action }) => kind === "network" && action !== "create");
  if (hasReplacedNetwork || !failed.every(isService)) return [];

  const needsOf = (service: PlannedService): string[] => [
    ...gatedDependencies(service),
    ...(service.afterStartOf ?? []),
  ];
  const dependents = reversed(new Map(Object.entries(services).map(([name, service]) => [name, needsOf(service)])));
  const blocked = reachable(
    failed.map(({ name }) => name),
    (name) => dependents.get(name),
  );
  const free = Object.entries(services).filter(([name]) => !blocked.includes(name));
  if (!free.some(([, service]) => optionalDependencies(service).some((name) => blocked.includes(name)))) return [];

  const files = Object.entries(fileSets).filter(([, { service, after }]) =>
    [service, ...after].every((name) => !blocked.includes(name)),
  );
  return [
    ...free.map(([name, { kind }]) => `--target=**homeport:${kind === "job" ? "Job" : "Service"}::${name}`),
    ...files.map(([name]) => `--target=**homeport:Files::${name}`),
  ];
}

/** Compose starts a service as soon as a plain dependency has started, so that dependency's check may count on it. */
export function deadlockAdvice({ services }: Plan, problems: readonly Problem[]): Problem[] {
  return problems.flatMap((problem) => {
    const service = fieldsOf(problem, "not-healthy")?.service ?? "";
    const waiting = Object.entries(services).filter(
      ([, other]) =>
        valueAt(other.spec, ["depends_on", service, "condition"]) === "service_started" &&
        gatedDependencies(other).includes(service),
    );
    return waiting.map(([name]) => ({
      message: `${name} was not deployed, since it waits until ${service} is healthy`,
      hint: `If the check of ${service} needs ${name}, add this line: stack.patch("${name}", (s) => s.afterStartOf("${service}"));`,
    }));
  });
}
