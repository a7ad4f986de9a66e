import type { Container } from "../../command/parsers/docker.ts";
import type { Plan, PlannedLink, PlannedRoute } from "../../stack/plan/plan.ts";
import { linksToOthers } from "../../stack/plan/shared.ts";
import type { Engine } from "../docker/engine.ts";
import { areHealthy, probe } from "../health/probe.ts";
import type { Orchestrator, ServiceStatus } from "../orchestrator.ts";
import { linkUnit } from "../units.ts";
import { describeLinkFault } from "./links.ts";

const PROBE_TIMEOUT = 10_000;

/** How the services of other stacks that the plan uses are doing. */
export function linkStatuses(
  orchestrator: Orchestrator,
  plan: Plan,
  { isJustDeployed }: { readonly isJustDeployed: boolean },
): Promise<ServiceStatus[]> {
  const { engine } = orchestrator;
  const statusOfLink = async ([key, { stack, service }]: [string, PlannedLink]): Promise<ServiceStatus> => {
    const containers = await engine.containersOf(stack, service);
    const describeFault = async (): Promise<string | undefined> => {
      if (!(await areHealthy(engine, containers))) return "down";
      const ofLink = await describeLinkFault(orchestrator, linkUnit(plan, key));
      if (ofLink || isJustDeployed) return ofLink;
      return (await hasTakenUpFiles(engine, plan, { stack, service }, containers)) ? undefined : "out of date";
    };
    const fault = await describeFault();
    return { name: `${stack}/${service}`, kind: "link", state: fault ?? "connected", ok: !fault, urls: [] };
  };
  return Promise.all(linksToOthers(plan).map(statusOfLink));
}

/** Whether a shared service runs with the files that the plan gives it, such as its routes. */
async function hasTakenUpFiles(
  engine: Engine,
  plan: Plan,
  link: Pick<PlannedLink, "stack" | "service">,
  containers: readonly Container[],
): Promise<boolean> {
  const checks = Object.values(plan.fileSets).flatMap(({ stack, service, check }) =>
    stack === link.stack && service === link.service && check ? [check] : [],
  );
  const answers = checks.flatMap((command) =>
    containers.map(({ Id }) => probe(engine, Id, { command, timeout: PROBE_TIMEOUT })),
  );
  return (await Promise.all(answers)).every(({ passed }) => passed);
}

/** Whether the proxy gets an answer from what each route that leaves the stack leads to. */
export function outsideRouteStatuses(engine: Engine, plan: Plan): Promise<ServiceStatus[]> {
  const statusOfRoute = async ({ url, proxy, service: name, outside }: PlannedRoute): Promise<ServiceStatus> => {
    const { stack = plan.project, service = proxy } = plan.links?.[proxy] ?? {};
    const container = (await engine.containersOf(stack, service)).find(({ State }) => State.Status === "running");
    const command = outside?.probe;
    const answer = container && command && (await probe(engine, container.Id, { command, timeout: PROBE_TIMEOUT }));
    const state = answer ? (answer.passed ? "answers" : "does not answer") : "not checked";
    return { name, kind: "route", state, ok: answer?.passed !== false, urls: [url] };
  };
  return Promise.all(plan.routes.filter(({ outside }) => outside).map(statusOfRoute));
}
