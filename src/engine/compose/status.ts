import type { Container } from "../../command/parsers/docker.ts";
import { groupBy } from "../../core/data.ts";
import type { Plan } from "../../stack/plan.ts";
import type { Engine } from "../engine.ts";
import { healthCheckOf, probe } from "../gate/probe.ts";
import { COMPOSE, labelOf } from "../labels.ts";
import { type ServiceStatus, statusOf } from "../orchestrator.ts";

/** How each service of a plan is doing now. */
export async function stackStatus(engine: Engine, plan: Plan, isJustDeployed: boolean): Promise<ServiceStatus[]> {
  const byService = groupBy(
    await engine.containersOf(plan.project),
    (container) => labelOf(container, COMPOSE.service) ?? "",
  );
  return Promise.all(
    Object.entries(plan.services).map(async ([name, { kind }]) => {
      const containers = byService.get(name) ?? [];
      const states = await Promise.all(containers.map((container) => stateOf(engine, container, kind, isJustDeployed)));
      return { ...statusOf(plan, name, states), image: containers[0]?.Config.Image };
    }),
  );
}

async function stateOf(
  engine: Engine,
  container: Container,
  kind: ServiceStatus["kind"],
  isJustDeployed: boolean,
): Promise<string> {
  const { Status, ExitCode, Health } = container.State;
  if (Status === "exited") return kind === "job" && ExitCode === 0 ? "done" : `exited (${ExitCode})`;
  const check = healthCheckOf(container);
  if (Status !== "running" || !check) return Status;
  if (isJustDeployed && Health?.Status !== "unhealthy") return "healthy";
  // Docker's own verdict is up to an interval old.
  if ((await probe(engine, container.Id, check)).passed) return "healthy";
  return Health?.Status === "starting" ? "starting" : "unhealthy";
}
