// What keeps one stack from harming the others that it shares a service with.
import { digest, groupBy, isRecord, unique } from "../../core/data.ts";
import type { Problem } from "../../core/problem.ts";
import { HomeportError } from "../../core/problem.ts";
import { labelRouters } from "../../stack/plan/label-routers.ts";
import type { Plan, PlannedLink } from "../../stack/plan/plan.ts";
import type { SharedService } from "../../stack/plan/shared.ts";
import { linksToOthers, parseSharedLabel, SHARED_LABEL, sharedServicesOf } from "../../stack/plan/shared.ts";
import type { Engine } from "../docker/engine.ts";
import { labelOf, serviceOf } from "../docker/labels.ts";
import type { Records } from "../docker/records.ts";
import type { Orchestrator } from "../orchestrator.ts";
import { linkUnit } from "../units.ts";
import { linksTo, takenClaims } from "./links.ts";

/** What a stack shares, by its containers' labels. */
export async function sharedOnEngine(engine: Engine, stack: string): Promise<SharedService[]> {
  const byService = groupBy(await engine.containersOf(stack), serviceOf);
  return [...byService].flatMap(([service, [container]]) => {
    const label = container && labelOf(container, SHARED_LABEL);
    return label ? parseSharedLabel(service, label) : [];
  });
}

/** The stack's links that lead to no running service. */
export async function unservedLinks(engine: Engine, plan: Plan): Promise<Problem[]> {
  const check = async ([, { stack, service, place }]: [string, PlannedLink]): Promise<Problem[]> => {
    const containers = await engine.containersOf(stack, service);
    if (containers.some((one) => one.State.Status === "running" && labelOf(one, SHARED_LABEL))) return [];
    const message = `this stack uses the ${service} of ${stack}, which is not running here as a shared service`;
    return [{ message, hint: `Deploy ${stack} first. \`homeport up --all\` deploys every stack in order.`, place }];
  };
  return (await Promise.all(linksToOthers(plan).map(check))).flat();
}

/** Claims that another stack has, and shared services that the plan would take away from their users. */
export async function sharingProblems(records: Records, plan: Plan): Promise<Problem[]> {
  const links = Object.entries(plan.links ?? {});
  const taken = links.map(async ([key, { place }]) =>
    (await takenClaims(records, linkUnit(plan, key))).map((problem) => ({ ...problem, place })),
  );
  const kept = links.flatMap(([, { stack, service }]) => (stack === plan.project ? service : []));
  return (await Promise.all([...taken, stillUsed(records, plan.project, (service) => !kept.includes(service))])).flat();
}

/** A route that is made of labels leaves no claim. Which of two routers for one host wins is up to Traefik. */
export async function hostsInOthersLabels(engine: Engine, plan: Plan): Promise<Problem[]> {
  if (Object.keys(plan.links ?? {}).length === 0 || plan.routes.length === 0) return [];
  const others = (await engine.listContainers()).filter(
    ({ project, state }) => project !== plan.project && state === "running",
  );
  const routed = new Set(plan.routes.map(({ url }) => new URL(url).hostname));
  return (await engine.containers(others.map(({ id }) => id))).flatMap(({ Name, Config }) =>
    unique(labelRouters(Config.Labels).flatMap(({ hosts }) => hosts.filter((host) => routed.has(host)))).map(
      (host) => ({
        message: `the container ${Name.slice(1)} has labels that route ${host} too, so that name may lead there and not to this stack`,
        hint: "Choose another host name, or remove those labels.",
      }),
    ),
  );
}

/** Other stacks were deployed for what a shared service has told them. If that changes, they must be deployed again. */
export async function usersLeftBehind({ engine, records }: Orchestrator, plan: Plan): Promise<Problem[]> {
  const planned = sharedServicesOf(plan);
  if (planned.length === 0) return [];
  const [running, links] = await Promise.all([sharedOnEngine(engine, plan.project), linksTo(records, plan.project)]);
  // Its version is only what their settings are checked against.
  const told = ({ details }: SharedService): string =>
    digest([isRecord(details) ? { ...details, version: "" } : details]);
  return planned.flatMap((wanted) => {
    const { service } = wanted;
    const users = links.flatMap(({ data }) =>
      data.service === service && data.project !== plan.project ? data.project : [],
    );
    if (users.length === 0 || !running.some((now) => now.service === service && told(now) !== told(wanted))) return [];
    return {
      message: `this changes how other stacks use ${service}, so these may not work until they are deployed again: ${users.sort().join(", ")}`,
      hint: "`homeport up --all` deploys them right after this stack.",
    };
  });
}

export async function assertUnused(records: Records, project: string): Promise<void> {
  const problems = await stillUsed(records, project, () => true);
  if (problems.length > 0) throw new HomeportError(problems);
}

async function stillUsed(
  records: Records,
  project: string,
  isLeaving: (service: string) => boolean,
): Promise<Problem[]> {
  const links = (await linksTo(records, project)).filter(
    ({ data }) => data.project !== project && isLeaving(data.service),
  );
  return [...groupBy(links, ({ data }) => data.service)].map(([service, users]) => ({
    message: `these stacks use the ${service} of ${project}: ${users
      .map(({ data }) => data.project)
      .sort()
      .join(", ")}`,
    hint: `Destroy them first, or take it out of them. For one that is gone for good, remove its record:\n${users.map(({ name, data }) => `  ${data.project}: docker volume rm ${name}`).join("\n")}`,
  }));
}

/** What other stacks wrote to a shared server while its data was being replaced would be lost. */
export async function assertUsersAreStopped(
  { engine, records }: Orchestrator,
  project: string,
  services: readonly string[],
): Promise<void> {
  const links = (await linksTo(records, project)).filter(({ data }) => data.network && services.includes(data.service));
  for (const { data } of links) {
    const running = (await engine.containersOf(data.project)).filter(
      ({ State, NetworkSettings }) =>
        State.Status === "running" && NetworkSettings.Networks?.[data.network?.name ?? ""],
    );
    if (running.length === 0) continue;
    const stacks = unique(links.map((link) => link.data.project)).sort();
    throw new HomeportError({
      message: `this replaces all data of ${data.service}, with the databases of ${stacks.join(", ")}, and ${data.project} is running`,
      hint: `Stop each of them with \`homeport compose STACK -- stop\`, and afterwards run \`homeport up --all\`.`,
    });
  }
}
