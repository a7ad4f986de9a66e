import * as pulumi from "@pulumi/pulumi";
import { digest, mapValues, pick } from "../core/data.ts";
import { dependencyOrder } from "../core/graph.ts";
import { namesIn } from "../documents/compose/references.ts";
import { fileSetUnit, serviceUnit } from "../engine/units.ts";
import { isExternal, type Plan } from "../stack/plan.ts";
import { fileSetInputs } from "./kinds/file-set.ts";
import type { Inputs } from "./kinds/kind.ts";
import { networkInputs } from "./kinds/network.ts";
import { serviceInputs } from "./kinds/service.ts";
import { volumeInputs } from "./kinds/volume.ts";

/**
 * Stored in every resource, and run from state by refresh and destroy. It must never change, and holds no path: it finds
 * whichever homeport the project has now.
 */
const PROVIDER =
  'exports.handler = () => require("module").createRequire(process.cwd() + "/")("homeport/provider").provider;';

type Registry = Record<string, pulumi.Resource>;

class Resource extends pulumi.CustomResource {
  constructor(
    type: string,
    name: string,
    { secretValues, ...inputs }: Inputs,
    options: pulumi.CustomResourceOptions = {},
  ) {
    const secrets = secretValues && { secretValues: mapValues(secretValues, (value) => pulumi.secret(value)) };
    super(`pulumi-nodejs:dynamic/homeport:${type}`, name, { ...inputs, ...secrets, __provider: PROVIDER }, options);
  }
}

/** Registers one resource for each piece of a plan. Their dependencies are the order of deployment. */
export function registerPlan(plan: Plan, values: Readonly<Record<string, string>>, stack: string): void {
  const { project } = plan;
  const networks: Registry = {};
  const volumes: Registry = {};
  const services: Registry = {};
  const among = (registry: Registry, names: readonly string[]): pulumi.Resource[] =>
    Object.values(pick(registry, names));

  for (const [key, spec] of Object.entries(plan.networks)) {
    if (!isExternal(spec)) networks[key] = new Resource("Network", key, networkInputs({ project, key, spec }));
  }
  for (const [key, { spec, owner }] of Object.entries(plan.volumes)) {
    if (!isExternal(spec))
      volumes[key] = new Resource("Volume", key, volumeInputs({ project, key, spec, owner }, stack));
  }

  const graph = new Map(Object.entries(plan.services).map(([name, { spec }]) => [name, namesIn("services", spec)]));
  for (const name of dependencyOrder(graph)) {
    const unit = serviceUnit(plan, name, values);
    const [networkKeys, volumeKeys] = [Object.keys(unit.networks), Object.keys(unit.volumes)];
    const configured = Object.values(pick(plan.networks, networkKeys)).filter((spec) => Object.keys(spec).length > 0);
    services[name] = new Resource(
      unit.kind === "job" ? "Job" : "Service",
      name,
      serviceInputs(unit, configured.length > 0 ? digest(configured) : undefined),
      {
        dependsOn: [
          ...among(networks, networkKeys),
          ...among(volumes, volumeKeys),
          ...among(services, graph.get(name) ?? []),
        ],
        // Creating first would adopt the very container that the deletion then removes.
        deleteBeforeReplace: true,
      },
    );
  }

  for (const [name, { service, after }] of Object.entries(plan.fileSets)) {
    new Resource("Files", name, fileSetInputs(fileSetUnit(plan, name, values)), {
      dependsOn: among(services, [service, ...after]),
    });
  }
}
