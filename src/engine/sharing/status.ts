import type { Plan, PlannedLink, PlannedRoute } from "../../stack/plan/plan.ts";
import { linksToOthers } from "../../stack/plan/shared.ts";
import type { Engine } from "../docker/engine.ts";
import { areHealthy, probe } from "../health/probe.ts";
import type { Orchestrator, ServiceStatus } from "../orchestrator.ts";
import { linkUnit } from "../units.ts";
import { describeLinkFault } from "./links.ts";

const PROBE_TIMEOUT = 10_000;

/** How the services of other stacks that the plan uses are doing. */
export function linkStatuses(orchestrator: Orchestrator, plan: Plan): Promise<ServiceStatus[]> {
  const statusOfLink = async ([key, { stack, service }]: [string, PlannedLink]): Promise<ServiceStatus> => {
    const containers = await orchestrator.engine.containersOf(stack, service);
    const fault = (await areHealthy(orchestrator.engine, containers))
      ? await describeLinkFault(orchestrator, linkUnit(plan, key))
      : "down";
    return { name: `${stack}/${service}`, kind: "link", state: fault ?? "connected", ok: !fault, urls: [] };
  };
  return Promise.all(linksToOthers(plan).map(statusOfLink));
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
