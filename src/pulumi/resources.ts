import * as pulumi from "@pulumi/pulumi";
import { canonical, digest, mapValues, pick } from "../core/data.ts";
import { dependencyOrder } from "../core/graph.ts";
import { followedServices, namesIn } from "../documents/compose/references.ts";
import { fingerprintsOf } from "../engine/fingerprints.ts";
import { fileSetUnit, type ServiceUnit, serviceUnit, volumeUnit } from "../engine/units.ts";
import { isExternal, type Plan, type PlannedResource } from "../stack/plan.ts";
import { serviceGraph } from "../stack/relations.ts";
import { customInputs, loadKind } from "./kinds/custom.ts";
import { fileSetInputs } from "./kinds/file-set.ts";
import type { Inputs } from "./kinds/kind.ts";
import { networkInputs } from "./kinds/network.ts";
import { type ServiceInputs, serviceInputs } from "./kinds/service.ts";
import { volumeInputs } from "./kinds/volume.ts";

/**
 * Stored in every resource, and run from state by refresh and destroy. It must never change, and holds no path: it finds
 * whichever homeport the project has now.
 */
const PROVIDER =
  'exports.handler = () => require("module").createRequire(process.cwd() + "/")("homeport/provider").provider;';

type Registry = Record<string, pulumi.Resource>;

const typeOf = (name: string): string => `pulumi-nodejs:dynamic/homeport:${name}`;

class Resource extends pulumi.CustomResource {
  constructor(type: string, name: string, inputs: Inputs, options: pulumi.CustomResourceOptions = {}) {
    const [secretValues, fingerprints] = [inputs.secretValues, inputs.fingerprints].map(
      (map) => map && mapValues(map, (value) => pulumi.secret(value)),
    );
    super(
      typeOf(type),
      name,
      { ...inputs, ...canonical({ secretValues, fingerprints }), __provider: PROVIDER },
      options,
    );
  }
}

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

/** Registers one resource for each piece of a plan. Their dependencies are the order of deployment. */
export async function registerPlan(deployment: Deployment): Promise<void> {
  const { plan, values, stackLabel } = deployment;
  // First, because these read files and may fail, and then nothing should be under way.
  const prepared = await prepareServices(deployment);
  await Promise.all(Object.values(plan.resources).map((resource) => loadKind(resource, deployment.projectFolder)));
  const [networks, volumes, services]: [Registry, Registry, Registry] = [{}, {}, {}];
  const among = (registry: Registry, names: readonly string[]): pulumi.Resource[] =>
    Object.values(pick(registry, names));

  for (const [key, spec] of Object.entries(plan.networks)) {
    if (!isExternal(spec)) {
      networks[key] = new Resource("Network", key, networkInputs({ project: plan.project, key, spec }));
    }
  }
  for (const [key, { spec }] of Object.entries(plan.volumes)) {
    if (!isExternal(spec)) {
      volumes[key] = new Resource("Volume", key, volumeInputs(volumeUnit(plan, key, values), stackLabel));
    }
  }
  for (const [name, { unit, inputs }] of prepared) {
    const [type, otherType] = unit.kind === "job" ? ["Job", "Service"] : ["Service", "Job"];
    services[name] = new Resource(type, name, inputs, {
      dependsOn: [
        ...among(networks, Object.keys(unit.networks)),
        ...among(volumes, Object.keys(unit.volumes)),
        ...among(services, namesIn("services", unit.spec)),
      ],
      // Without these two, a new resource would adopt the very container that the old one's deletion then removes.
      deleteBeforeReplace: true,
      aliases: [{ type: typeOf(otherType) }],
    });
  }
  for (const [name, { service, after }] of Object.entries(plan.fileSets)) {
    new Resource("Files", name, fileSetInputs(fileSetUnit(plan, name, values)), {
      dependsOn: among(services, [service, ...after]),
    });
  }
  const resources: Registry = {};
  for (const key of dependencyOrder(new Map(Object.entries(mapValues(plan.resources, (one) => one.afterResources))))) {
    const resource = plan.resources[key] as PlannedResource;
    resources[key] = new Resource(resource.type, resource.name, customInputs(plan, resource, values), {
      dependsOn: [...among(services, resource.afterServices), ...among(resources, resource.afterResources)],
    });
  }
}

/** Each service's inputs, after those of all that it depends on. */
async function prepareServices({
  plan,
  values,
  projectFolder,
  followed,
}: Deployment): Promise<Map<string, { unit: ServiceUnit; inputs: ServiceInputs }>> {
  const prepared = new Map<string, { unit: ServiceUnit; inputs: ServiceInputs }>();
  for (const name of dependencyOrder(serviceGraph(plan))) {
    const unit = serviceUnit(plan, name, values, projectFolder);
    const configured = Object.entries(pick(plan.networks, Object.keys(unit.networks))).filter(
      ([, spec]) => Object.keys(spec).length > 0,
    );
    const { image = "" } = unit.spec;
    const fingerprints = {
      ...(await fingerprintsOf(unit, projectFolder)),
      ...(followed.has(image) && { image: followed.get(image) }),
      ...Object.fromEntries(configured.map(([key, spec]) => [`network ${key}`, digest(spec)])),
      ...Object.fromEntries(
        followedServices(unit.spec).map((other) => [`service ${other}`, digest([prepared.get(other)?.inputs])]),
      ),
    };
    prepared.set(name, { unit, inputs: serviceInputs(unit, fingerprints) });
  }
  return prepared;
}
