import type { Container } from "../../command/parsers/docker.ts";
import type { Engine } from "../docker/engine.ts";
import { isUpAndHealthy } from "../health/probe.ts";
import type { Adoption } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";
import { describeMovedMount, describeReplacedMount } from "./bind-mounts.ts";
import { hasCurrentSettings } from "./create.ts";
import { reasonToReplace } from "./fitness.ts";
import { describeOtherSettings } from "./settings.ts";

/** What a deploy would do with the containers that a service has already. It asks what the deploy itself will. */
export async function foreseeAdoption(engine: Engine, unit: ServiceUnit): Promise<Adoption | undefined> {
  const containers = await engine.containersOf(unit.project, unit.name);
  const outcomes = await Promise.all(containers.map((container) => foresee(engine, container, unit)));
  return outcomes.find(({ reason }) => reason) ?? outcomes[0];
}

async function foresee(engine: Engine, container: Container, unit: ServiceUnit): Promise<Adoption> {
  const { Status, ExitCode } = container.State;
  const unfit = (await hasCurrentSettings(engine, unit, [container]))
    ? await reasonToReplace(engine, container, unit)
    : (describeMovedMount(engine, container, unit) ?? (await describeOtherSettings(engine, container, unit)));
  if (unfit) return { effect: "recreated", reason: unfit };
  if (unit.kind === "job" && Status === "exited" && ExitCode === 0) return { effect: "adopted" };
  if (Status === "exited" || Status === "created") return { effect: "started", reason: "it is not running" };
  const isWell = await isUpAndHealthy(engine, container);
  const reason = isWell
    ? describeReplacedMount(engine, container, unit)
    : `it is ${Status === "running" ? "unhealthy" : Status}`;
  return reason ? { effect: "restarted", reason } : { effect: "adopted" };
}
