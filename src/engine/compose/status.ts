import type { Container } from "../../command/parsers/docker.ts";
import { groupBy } from "../../core/data.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { replicasOf } from "../../stack/plan/rollout.ts";
import type { Engine } from "../docker/engine.ts";
import { serviceOf } from "../docker/labels.ts";
import { closedPort, socketsOf } from "../health/ports.ts";
import { healthCheckOf, probe } from "../health/probe.ts";
import { describeCrashLoop } from "../health/restarts.ts";
import { SCALED_TO_ZERO, type ServiceStatus, statusOf } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";
import { serviceUnit } from "../units.ts";
import { lostConnection } from "./connections.ts";

/** How each service of a plan is doing now. */
export async function serviceStatuses(engine: Engine, plan: Plan, isJustDeployed: boolean): Promise<ServiceStatus[]> {
  const all = await engine.containersOf(plan.project);
  const byService = groupBy(all, serviceOf);
  const stateOf = async (container: Container, unit: ServiceUnit): Promise<string> => {
    const { Status, ExitCode } = container.State;
    if (Status === "exited") return unit.kind === "job" && ExitCode === 0 ? "done" : `exited (${ExitCode})`;
    const crashing = await describeCrashLoop(engine, container);
    if (crashing || Status !== "running") return crashing ?? Status;
    const health = await healthOf(engine, container, isJustDeployed);
    if (health === "starting" || health === "unhealthy") return health;
    return lostConnection(container, unit, all) ?? (await describeClosedPort(engine, container, unit)) ?? health;
  };
  return Promise.all(
    Object.keys(plan.services).map(async (name) => {
      const unit = serviceUnit(plan, name, {});
      const containers = byService.get(name) ?? [];
      const states = await Promise.all(containers.map((container) => stateOf(container, unit)));
      if (replicasOf(unit.spec) === 0) states.push(SCALED_TO_ZERO);
      return { ...statusOf(plan, name, states), image: containers[0]?.Config.Image };
    }),
  );
}

async function healthOf(engine: Engine, container: Container, isJustDeployed: boolean): Promise<string> {
  const { Health } = container.State;
  const check = healthCheckOf(container);
  if (!check) return "running";
  if (isJustDeployed && Health?.Status !== "unhealthy") return "healthy";
  // Docker's own verdict is up to an interval old.
  if ((await probe(engine, container.Id, check)).passed) return "healthy";
  return Health?.Status === "starting" ? "starting" : "unhealthy";
}

async function describeClosedPort(
  engine: Engine,
  container: Container,
  unit: ServiceUnit,
): Promise<string | undefined> {
  const sockets = unit.listens && (await socketsOf(engine, container));
  const port = sockets && closedPort(sockets, unit.listens ?? []);
  return port ? `not listening on ${port}` : undefined;
}
