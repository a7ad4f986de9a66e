import type { BackupSetup } from "../backup/setup.ts";
import { formatSetup } from "../backup/setup.ts";
import { digest, mapValues, pick, unique } from "../core/data.ts";
import { dependencyOrder } from "../core/graph.ts";
import { followedServices, namesIn, networksOf } from "../documents/compose/references.ts";
import { fingerprintsOf, leaderFingerprint } from "../engine/files/fingerprints.ts";
import type { ServiceUnit } from "../engine/units.ts";
import { fileSetUnit, linkUnit, networkUnit, serviceUnit, volumeUnit } from "../engine/units.ts";
import { urlsOf } from "../stack/define/routes.ts";
import { SETUP_FILE } from "../stack/plan/backups.ts";
import { isExternal, type Plan, type PlannedResource } from "../stack/plan/plan.ts";
import { gatedDependencies, serviceGraph } from "../stack/plan/relations.ts";
import { linksToOthers } from "../stack/plan/shared.ts";
import { mention } from "../stack/plan/variables.ts";
import { customInputs, loadKind } from "./kinds/custom.ts";
import { fileSetInputs } from "./kinds/file-set.ts";
import type { Inputs } from "./kinds/kind.ts";
import { linkInputs } from "./kinds/link.ts";
import { networkInputs } from "./kinds/network.ts";
import { revisionOf, serviceInputs } from "./kinds/service.ts";
import { volumeInputs } from "./kinds/volume.ts";

export interface Deployment {
  readonly plan: Plan;
  /** By variable. */
  readonly values: Readonly<Record<string, string>>;
  /** What tells this Pulumi stack's volumes from others'. */
  readonly stackLabel: string;
  readonly projectFolder: string;
  /** What the images that are pulled at every deploy now are, by name. */
  readonly pulledIds: ReadonlyMap<string, string>;
  /** What the scheduler of backups is to know. */
  readonly setup?: BackupSetup;
}

/** The resource that delivers the setup, and the secret value that it is in. State has these names. */
export const SETUP = { key: "backup job", variable: "job" } as const;

/** One resource, as plain data. */
export interface Declaration {
  readonly type: string;
  readonly name: string;
  readonly inputs: Inputs;
  /** The keys of those that it waits for. */
  readonly after: readonly string[];
}

export interface StackOutputs {
  /** The Compose project. */
  readonly project: string;
  /** Each route's URL, with the service behind it. */
  readonly urls: Readonly<Record<string, string>>;
}

export function stackOutputs(plan: Plan): StackOutputs {
  return { project: plan.project, urls: urlsOf(plan) };
}

const keysOf = (section: string, names: readonly string[]): string[] => names.map((name) => `${section} ${name}`);

/** One resource for each piece of a plan, by a key of its own, and each after all that it waits for. */
export async function declareResources(deployment: Deployment): Promise<Map<string, Declaration>> {
  const { plan, values, stackLabel, projectFolder, setup } = deployment;
  const declared = new Map<string, Declaration>();
  const declare = (key: string, type: string, name: string, inputs: Inputs, after: readonly string[] = []): void =>
    void declared.set(key, { type, name, inputs: plan.swarm ? { ...inputs, swarm: true } : inputs, after });

  for (const [key] of Object.entries(plan.networks).filter(([, one]) => !isExternal(one))) {
    declare(`network ${key}`, "Network", key, networkInputs(networkUnit(plan, key)));
  }
  const links = linksToOthers(plan).map(([key]) => key);
  for (const key of links) declare(`link ${key}`, "Link", key, linkInputs(linkUnit(plan, key)), [`network ${key}`]);
  for (const [key] of Object.entries(plan.volumes).filter(([, { spec }]) => !isExternal(spec))) {
    declare(`volume ${key}`, "Volume", key, volumeInputs(volumeUnit(plan, key, values), stackLabel));
  }
  for (const name of dependencyOrder(serviceGraph(plan))) {
    const unit = serviceUnit(plan, name, values, projectFolder);
    const followed = followedServices(unit.spec).map((leader) => [
      leaderFingerprint(leader),
      revisionOf(declared.get(`service ${leader}`)?.inputs),
    ]);
    const fingerprints = {
      ...(await fingerprintsOf(unit, projectFolder)),
      ...imageAndNetworkFingerprints(deployment, name),
      ...Object.fromEntries(followed),
    };
    declare(`service ${name}`, unit.kind === "job" ? "Job" : "Service", name, serviceInputs(unit, fingerprints), [
      ...keysOf("network", Object.keys(unit.networks)),
      ...keysOf("volume", Object.keys(unit.volumes)),
      ...keysOf("link", links),
      ...dependenciesOf(unit, declared),
    ]);
  }
  for (const [name, { stack, service, after }] of Object.entries(plan.fileSets)) {
    declare(`files ${name}`, "Files", name, fileSetInputs(fileSetUnit(plan, name, values)), [
      ...keysOf("service", stack === undefined ? [service, ...after] : after),
      ...keysOf("link", links),
    ]);
  }
  // Last, so that it never describes what a deploy has failed to make.
  if (setup)
    declare(
      SETUP.key,
      "Files",
      `${setup.plan.backups.service} job`,
      setupInputs(setup),
      keysOf("service", Object.keys(plan.services)),
    );
  for (const key of dependencyOrder(new Map(Object.entries(mapValues(plan.resources, (one) => one.afterResources))))) {
    const resource = plan.resources[key] as PlannedResource;
    await loadKind(resource, projectFolder);
    declare(`resource ${key}`, resource.type, resource.name, customInputs(plan, resource, values), [
      ...keysOf("service", resource.afterServices),
      ...keysOf("resource", resource.afterResources),
    ]);
  }
  // A destroy begins with these, so that it stops with nothing removed if other stacks still use a service.
  const all = [...declared.keys()];
  for (const key of Object.keys(plan.links ?? {}).filter((one) => !links.includes(one))) {
    declare(`link ${key}`, "Link", key, linkInputs(linkUnit(plan, key)), all);
  }
  return declared;
}

function setupInputs(setup: BackupSetup): Inputs {
  const { project, backups } = setup.plan;
  return fileSetInputs({
    project,
    service: backups.service,
    order: [SETUP_FILE],
    files: { [SETUP_FILE]: { template: mention(SETUP.variable) } },
    values: { [SETUP.variable]: formatSetup(setup) },
  });
}

/** A service that need not wait for a dependency's gate waits for what that one does, and so is handed over along with it. */
function dependenciesOf(unit: ServiceUnit, declared: ReadonlyMap<string, Declaration>): string[] {
  const gated = keysOf("service", gatedDependencies(unit));
  const all = keysOf("service", namesIn("services", unit.spec));
  return unique(all.flatMap((key) => (gated.includes(key) ? key : (declared.get(key)?.after ?? []))));
}

/** Fingerprints of a service's image, if that is pulled at every deploy, and of its networks' settings. */
function imageAndNetworkFingerprints({ plan, pulledIds }: Deployment, name: string): Record<string, string> {
  const spec = plan.services[name]?.spec ?? {};
  const image = pulledIds.get(spec.image ?? "");
  const configured = Object.entries(pick(plan.networks, networksOf(spec))).filter(
    ([, one]) => Object.keys(one).length > 0,
  );
  return {
    ...(image && { image }),
    ...Object.fromEntries(configured.map(([key, one]) => [`network ${key}`, digest(one)])),
  };
}
