import { digest, mapValues, pick } from "../core/data.ts";
import { dependencyOrder } from "../core/graph.ts";
import { followedServices, namesIn, networksOf } from "../documents/compose/references.ts";
import { fingerprintsOf } from "../engine/fingerprints.ts";
import { fileSetUnit, serviceUnit, volumeUnit } from "../engine/units.ts";
import { isExternal, type Plan, type PlannedResource } from "../stack/plan.ts";
import { serviceGraph } from "../stack/relations.ts";
import { customInputs, loadKind } from "./kinds/custom.ts";
import { fileSetInputs } from "./kinds/file-set.ts";
import type { Inputs } from "./kinds/kind.ts";
import { networkInputs } from "./kinds/network.ts";
import { serviceInputs } from "./kinds/service.ts";
import { volumeInputs } from "./kinds/volume.ts";

export interface Deployment {
  readonly plan: Plan;
  /** By variable. */
  readonly values: Readonly<Record<string, string>>;
  /** What tells this Pulumi stack's volumes from others'. */
  readonly stackLabel: string;
  readonly projectFolder: string;
  /** What the images that are pulled at every deploy now are, by name. */
  readonly followed: ReadonlyMap<string, string>;
}

/** One resource, as plain data. */
export interface Declaration {
  readonly type: string;
  readonly name: string;
  readonly inputs: Inputs;
  /** The keys of those that it waits for. */
  readonly after: readonly string[];
}

const keysOf = (section: string, names: readonly string[]): string[] => names.map((name) => `${section} ${name}`);

/** One resource for each piece of a plan, by a key of its own, and each after all that it waits for. */
export async function declareResources(deployment: Deployment): Promise<Map<string, Declaration>> {
  const { plan, values, stackLabel, projectFolder } = deployment;
  const declared = new Map<string, Declaration>();
  const declare = (key: string, type: string, name: string, inputs: Inputs, after: readonly string[] = []): void =>
    void declared.set(key, { type, name, inputs: plan.swarm ? { ...inputs, swarm: true } : inputs, after });

  for (const [key, spec] of Object.entries(plan.networks).filter(([, one]) => !isExternal(one))) {
    declare(`network ${key}`, "Network", key, networkInputs({ project: plan.project, key, spec }));
  }
  for (const [key] of Object.entries(plan.volumes).filter(([, { spec }]) => !isExternal(spec))) {
    declare(`volume ${key}`, "Volume", key, volumeInputs(volumeUnit(plan, key, values), stackLabel));
  }
  for (const name of dependencyOrder(serviceGraph(plan))) {
    const unit = serviceUnit(plan, name, values, projectFolder);
    const followed = keysOf("service", followedServices(unit.spec)).map((key) => [
      key,
      digest([declared.get(key)?.inputs]),
    ]);
    const fingerprints = {
      ...(await fingerprintsOf(unit, projectFolder)),
      ...surroundingsOf(deployment, name),
      ...Object.fromEntries(followed),
    };
    declare(`service ${name}`, unit.kind === "job" ? "Job" : "Service", name, serviceInputs(unit, fingerprints), [
      ...keysOf("network", Object.keys(unit.networks)),
      ...keysOf("volume", Object.keys(unit.volumes)),
      ...keysOf("service", namesIn("services", unit.spec)),
    ]);
  }
  for (const [name, { service, after }] of Object.entries(plan.fileSets)) {
    declare(
      `files ${name}`,
      "Files",
      name,
      fileSetInputs(fileSetUnit(plan, name, values)),
      keysOf("service", [service, ...after]),
    );
  }
  for (const key of dependencyOrder(new Map(Object.entries(mapValues(plan.resources, (one) => one.afterResources))))) {
    const resource = plan.resources[key] as PlannedResource;
    await loadKind(resource, projectFolder);
    declare(`resource ${key}`, resource.type, resource.name, customInputs(plan, resource, values), [
      ...keysOf("service", resource.afterServices),
      ...keysOf("resource", resource.afterResources),
    ]);
  }
  return declared;
}

/** Fingerprints of a service's image, if that is followed, and of its networks' settings. */
function surroundingsOf({ plan, followed }: Deployment, name: string): Record<string, string> {
  const spec = plan.services[name]?.spec ?? {};
  const image = followed.get(spec.image ?? "");
  const configured = Object.entries(pick(plan.networks, networksOf(spec))).filter(
    ([, one]) => Object.keys(one).length > 0,
  );
  return {
    ...(image && { image }),
    ...Object.fromEntries(configured.map(([key, one]) => [`network ${key}`, digest(one)])),
  };
}
