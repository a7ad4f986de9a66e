import type { Container } from "../../command/parsers/docker.ts";
import { formatProblem, HomeportError } from "../../core/problem.ts";
import type { Plan, PlannedLink, PlannedRoute } from "../../stack/plan/plan.ts";
import { databaseKey } from "../../stack/plan/plan.ts";
import { linksToOthers } from "../../stack/plan/shared.ts";
import type { Engine } from "../docker/engine.ts";
import { EngineError } from "../docker/errors.ts";
import { areHealthy, probe } from "../health/probe.ts";
import type { Orchestrator, ServiceStatus } from "../orchestrator.ts";
import { unfinishedCopies } from "../preflight/unfinished-copies.ts";
import { linkUnit } from "../units.ts";
import { describeLostDatabase, missingDatabases } from "./databases.ts";
import { describeLinkFault } from "./links.ts";

const PROBE_TIMEOUT = 10_000;

/** How the services of other stacks that the plan uses are doing. */
export async function linkStatuses(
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
  const links = await Promise.all(linksToOthers(plan).map(statusOfLink));
  const connected = linksToOthers(plan).filter((_, index) => links[index]?.ok);
  const databases = connected.map((link) => databaseStatuses(engine, { ...plan, links: Object.fromEntries([link]) }));
  return [...links, ...(await Promise.all([...databases, unrestoredStatuses(orchestrator, plan)])).flat()];
}

/** A restore that was undone leaves a lost database there, and empty. */
async function unrestoredStatuses({ records }: Orchestrator, plan: Plan): Promise<ServiceStatus[]> {
  const copies = linksToOthers(plan).length > 0 ? await unfinishedCopies(records, plan) : [];
  return copies.flatMap(({ database: name, container }): ServiceStatus[] =>
    container === undefined ? [{ name, kind: "database", state: "empty", ok: false, urls: [] }] : [],
  );
}

/** A service whose database is gone may well pass its own check. */
async function databaseStatuses(engine: Engine, plan: Plan): Promise<ServiceStatus[]> {
  const row = { kind: "database", ok: false, urls: [] } as const;
  try {
    return (await missingDatabases(engine, plan)).map((database) => ({
      ...row,
      name: databaseKey(database),
      state: "missing",
      advice: formatProblem(describeLostDatabase(plan, database)),
    }));
  } catch (error) {
    if (!(error instanceof HomeportError) || error instanceof EngineError) throw error;
    return linksToOthers(plan).map(([name]) => ({ ...row, name, state: "not answering", advice: error.message }));
  }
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
