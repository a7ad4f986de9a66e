import type { Container } from "../command/parsers/docker.ts";
import { groupBy } from "../core/data.ts";
import type { Plan } from "../stack/plan.ts";
import type { Engine } from "./engine.ts";
import { healthCheckOf, probe } from "./gate/probe.ts";
import { COMPOSE, labelOf } from "./labels.ts";

export interface ServiceStatus {
  readonly name: string;
  readonly kind: "service" | "job";
  /** `healthy`, `running` (it has no check), `done`, `starting`, `unhealthy`, `exited (1)`, `not deployed`, … */
  readonly state: string;
  readonly ok: boolean;
  readonly image?: string;
  readonly urls: readonly string[];
}

const FINE = ["healthy", "running", "done"];

/** How each service of a plan is doing now. With several containers, the worst speaks for the service. */
export async function stackStatus(engine: Engine, plan: Plan): Promise<ServiceStatus[]> {
  const byService = groupBy(
    await engine.containersOf(plan.project),
    (container) => labelOf(container, COMPOSE.service) ?? "",
  );
  return Promise.all(
    Object.entries(plan.services).map(async ([name, { kind }]) => {
      const containers = byService.get(name) ?? [];
      const states = await Promise.all(containers.map((container) => stateOf(engine, container, kind)));
      const state = states.find((one) => !FINE.includes(one)) ?? states[0] ?? "not deployed";
      const urls = plan.routes.flatMap(({ service, url }) => (service === name ? url : []));
      // A finished job's container may have been pruned, which is no fault.
      const ok = FINE.includes(state) || (kind === "job" && containers.length === 0);
      return { name, kind, state, ok, image: containers[0]?.Config.Image, urls };
    }),
  );
}

async function stateOf(engine: Engine, container: Container, kind: ServiceStatus["kind"]): Promise<string> {
  const { Status, ExitCode, Health } = container.State;
  if (Status === "exited") return kind === "job" && ExitCode === 0 ? "done" : `exited (${ExitCode})`;
  const check = healthCheckOf(container);
  if (Status !== "running" || !check) return Status;
  // Docker's own verdict is up to an interval old.
  if ((await probe(engine, container.Id, check)).passed) return "healthy";
  return Health?.Status === "starting" ? "starting" : "unhealthy";
}
