// Swarm replaces a task with no pause in which a job could run. So a service whose data must be fitted to its image is stopped first.

import { randomUUID } from "node:crypto";
import { mapValues } from "../../core/data.ts";
import type { Adaptation } from "../../stack/plan/plan.ts";
import { type AdaptationRequest, adaptationJob, notAdapted, withoutCommand } from "../adaptation.ts";
import { ensureImage, isSameImage } from "../docker/images.ts";
import { undo } from "../health/rollback.ts";
import type { ServiceChange } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";
import { predecessorsOf, writes } from "./displacement.ts";
import type { SwarmService } from "./manager.ts";
import { nameInStack, type SwarmServices } from "./services.ts";
import { missingTasks } from "./tasks.ts";

const imageOf = ({ Spec }: SwarmService): string => Spec.TaskTemplate.ContainerSpec.Image;
const replicasOf = ({ Spec }: SwarmService): number => Spec.Mode.Replicated?.Replicas ?? 0;
const isUp = (service: SwarmService): boolean => replicasOf(service) > 0 && !missingTasks(service);

/** Deploys a service, with its adaptation first unless it runs that image on that data already. */
export async function deployAdapted(services: SwarmServices, change: ServiceChange): Promise<SwarmService> {
  const { unit, fingerprints, previous, deployed, signal } = change;
  const { project, adapt, spec } = unit;
  const mayUndo = previous?.kind === "service" && deployed !== undefined;
  const found = adapt && (await services.manager.service(project, unit.name));
  if (!adapt || (found && staysAsItIs(found, change))) return services.deploy(unit, fingerprints, { mayUndo, signal });

  const others = (await predecessorsOf(services.manager, unit)).filter((one) => writes(one, unit.exclusive));
  const before = [...(found && mayUndo ? [found] : []), ...others].find(isUp);
  await Promise.all([unit.name, ...others.map(nameInStack)].map((name) => services.stop(project, name)));
  try {
    await runAdaptation(services, { unit, adapt, image: spec.image ?? "", isRollback: false }, signal);
    return await services.deploy(unit, fingerprints, { signal });
  } catch (failure) {
    if (!before || signal?.aborted) throw failure;
    throw await undo(services.manager, unit, failure, {
      hasNewImage: async () => !isSameImage(imageOf(before), spec.image ?? ""),
      putBack: () => putBack(services, change, adapt, before),
      previous: before === found ? undefined : nameInStack(before),
    });
  }
}

function staysAsItIs(service: SwarmService, { unit, previous, changed, isGateOnly }: ServiceChange): boolean {
  return Boolean(isGateOnly || (previous?.adapt && !changed.includes("image") && runsAsWanted(service, unit)));
}

function runsAsWanted(service: SwarmService, { spec, exclusive }: ServiceUnit): boolean {
  const hasData = exclusive.filter((name) => !name.startsWith("/")).every((name) => writes(service, [name]));
  return isUp(service) && hasData && isSameImage(imageOf(service), spec.image ?? "");
}

/** Swarm's own rollback goes back one change, and stopping the service was one. */
async function putBack(
  services: SwarmServices,
  change: ServiceChange,
  adapt: Adaptation,
  before: SwarmService,
): Promise<void> {
  const { unit, fingerprints } = change;
  const image = imageOf(before);
  const previous = nameInStack(before) === unit.name ? change.previous : undefined;
  await (previous ? services.stop(unit.project, unit.name) : services.remove(unit));
  await runAdaptation(services, { unit: previous ?? withoutCommand(unit), adapt, image, isRollback: true });
  if (previous) await services.deploy({ ...previous, spec: { ...previous.spec, image } }, fingerprints);
  else await services.start(unit.project, nameInStack(before), replicasOf(before));
}

async function runAdaptation(services: SwarmServices, request: AdaptationRequest, signal?: AbortSignal): Promise<void> {
  const { unit, image } = request;
  await ensureImage(services.manager, image);
  const plain = await adaptationJob(services.manager, request);
  const deploy = {
    mode: "replicated-job",
    endpoint_mode: "dnsrr",
    restart_policy: { condition: "none" },
    placement: unit.spec.deploy?.placement,
  };
  // Swarm has no task without a network. On the service's own, it answers to none of that one's names.
  const network_mode = unit.spec.network_mode;
  const spec = { ...plain.spec, deploy, network_mode, networks: mapValues(unit.networks, () => null) };
  const job = { ...plain, spec, networks: unit.networks };
  try {
    await services.deploy(job, { run: randomUUID() }, { signal });
  } catch (failure) {
    throw signal?.aborted ? failure : notAdapted(unit, failure);
  } finally {
    await services.remove(job);
  }
}
