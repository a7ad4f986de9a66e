// What keeps one stack from harming the others that it shares a service with.

import type { Container } from "../../command/parsers/docker.ts";
import { digest, groupBy, isRecord, unique } from "../../core/data.ts";
import type { Problem } from "../../core/problem.ts";
import { HomeportError } from "../../core/problem.ts";
import { labelRouters } from "../../stack/plan/label-routers.ts";
import type { Plan, PlannedLink } from "../../stack/plan/plan.ts";
import type { SharedService } from "../../stack/plan/shared.ts";
import { linksToOthers, parseSharedLabel, SHARED_LABEL, sharedServicesOf } from "../../stack/plan/shared.ts";
import type { Engine } from "../docker/engine.ts";
import { labelOf, serviceOf } from "../docker/labels.ts";
import { type LinkUnit, linkUnit } from "../units.ts";
import { type Connected, type Link, linksTo, takenClaims } from "./links.ts";

/** What a stack shares, by its containers' labels. */
export async function sharedOnEngine(engine: Engine, stack: string): Promise<SharedService[]> {
  const byService = groupBy(await engine.containersOf(stack), serviceOf);
  return [...byService].flatMap(([service, [container]]) => {
    const label = container && labelOf(container, SHARED_LABEL);
    return label ? parseSharedLabel(service, label, container.Config.Cmd ?? undefined) : [];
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
export async function sharingProblems(connected: Connected, plan: Plan): Promise<Problem[]> {
  const links = Object.entries(plan.links ?? {});
  const taken = links.map(async ([key, { place }]) => {
    const unit = linkUnit(plan, key);
    const problems = await Promise.all([takenClaims(connected.records, unit), unknownClaims(connected, unit)]);
    return problems.flat().map((problem) => ({ ...problem, place }));
  });
  const kept = links.flatMap(([, { stack, service }]) => (stack === plan.project ? service : []));
  return (
    await Promise.all([...taken, stillUsed(connected, plan.project, (service) => !kept.includes(service))])
  ).flat();
}

/** A stack that is new to a service might claim what one has whose record is gone. Those that use it already must be let back in. */
async function unknownClaims(
  connected: Connected,
  { project, stack, service, claims, network }: LinkUnit,
): Promise<Problem[]> {
  if (!network || claims.length === 0) return [];
  const links = (await linksTo(connected, stack)).filter((link) => link.service === service);
  const unknown = links.filter(({ record }) => !record);
  if (unknown.length === 0 || links.some((link) => link.project === project)) return [];
  return [
    {
      message: `the engine has lost its record of how the ${service} of ${stack} is used by ${namesOf(unknown)}`,
      hint: "Deploy the stack of each of them again first, which restarts nothing.",
    },
  ];
}

function namesOf(links: readonly Link[]): string {
  return unique(links.map(({ project }) => project))
    .sort()
    .join(", ");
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
export async function usersLeftBehind(connected: Connected, plan: Plan): Promise<Problem[]> {
  const planned = sharedServicesOf(plan);
  if (planned.length === 0) return [];
  const [running, links] = await Promise.all([
    sharedOnEngine(connected.engine, plan.project),
    linksTo(connected, plan.project),
  ]);
  // Its version is only what their settings are checked against.
  const told = ({ details }: SharedService): string =>
    digest([isRecord(details) ? { ...details, version: "" } : details]);
  return planned.flatMap((wanted) => {
    const { service } = wanted;
    const users = links.filter((link) => link.service === service && link.project !== plan.project);
    if (users.length === 0 || !running.some((now) => now.service === service && told(now) !== told(wanted))) return [];
    return {
      message: `this changes how other stacks use ${service}, so these may not work until they are deployed again: ${namesOf(users)}`,
      hint: "`homeport up --all` deploys them right after this stack.",
    };
  });
}

export async function assertUnused(connected: Connected, project: string): Promise<void> {
  const problems = await stillUsed(connected, project, () => true);
  if (problems.length > 0) throw new HomeportError(problems);
}

async function stillUsed(
  connected: Connected,
  project: string,
  isLeaving: (service: string) => boolean,
): Promise<Problem[]> {
  const links = (await linksTo(connected, project)).filter(
    (link) => link.project !== project && isLeaving(link.service),
  );
  const byService = [...groupBy(links, ({ service }) => service)];
  return Promise.all(
    byService.map(async ([service, users]) => {
      const containers = await connected.engine.containersOf(project, service);
      const removals = users.flatMap((link) =>
        howToRemove(link, containers).map((line) => `\n  ${link.project}: ${line}`),
      );
      return {
        message: `these stacks use the ${service} of ${project}: ${namesOf(users)}`,
        hint: `Destroy them first, or take it out of them. For one that is gone for good, remove its link:${removals.join("")}`,
      };
    }),
  );
}

function howToRemove({ record, network }: Link, containers: readonly Container[]): string[] {
  const connected = containers.filter(({ NetworkSettings }) => NetworkSettings.Networks?.[network?.name ?? ""]);
  return [
    ...(record ? [`docker volume rm ${record}`] : []),
    ...connected.map(({ Name }) => `docker network disconnect ${network?.name} ${Name.slice(1)}`),
  ];
}

/** What other stacks wrote to a shared server while its data was being replaced would be lost. */
export async function assertUsersAreStopped(
  connected: Connected,
  project: string,
  services: readonly string[],
): Promise<void> {
  const links = (await linksTo(connected, project)).filter(
    ({ network, service }) => network && services.includes(service),
  );
  const running: Link[] = [];
  for (const link of links) {
    const isConnected = ({ State, NetworkSettings }: Container): boolean =>
      State.Status === "running" && Boolean(NetworkSettings.Networks?.[link.network?.name ?? ""]);
    if ((await connected.engine.containersOf(link.project)).some(isConnected)) running.push(link);
  }
  if (running.length === 0) return;
  const servers = unique(running.map(({ service }) => service)).join(" and ");
  throw new HomeportError({
    message: `this replaces all data of ${servers}, with the databases of ${namesOf(links)}`,
    hint: `These are still running: ${namesOf(running)}. Stop each with \`homeport compose STACK -- stop\`, where STACK is the name that you deploy it by.\nAfterwards, run \`homeport up --all\`.`,
  });
}
