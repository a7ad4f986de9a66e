import type { Service } from "../../../generated/documents/compose-file.ts";
import { canonical, digest, unlessEmpty } from "../../core/data.ts";
import { splitImage, withDigest, withoutDigest } from "../../core/image-name.ts";
import { normalizeService } from "../../documents/compose/normalize.ts";
import { namesIn, networksOf } from "../../documents/compose/references.ts";
import { isSameImage } from "../../engine/docker/images.ts";
import type { DeployedFrom } from "../../engine/orchestrator.ts";
import { type Deployed, UNHEALTHY } from "../../engine/orchestrator.ts";
import type { ServiceUnit } from "../../engine/units.ts";
import { engineName } from "../../stack/plan/plan.ts";
import { FAILED, type Inputs, type Kind, READY } from "./kind.ts";
import { hideNulls, restoreNulls } from "./nulls.ts";

/** Compose's settings are at the top, so that a diff reads `~ image`. Ours are in camel case, which Compose never uses. */
export interface ServiceInputs extends Inputs, Service {
  readonly kind: ServiceUnit["kind"];
  readonly service: string;
  /** The lock file's for the image. */
  readonly digest?: string;
  readonly files?: ServiceUnit["files"];
  readonly liveFiles?: ServiceUnit["liveFiles"];
  readonly deadline?: number;
  readonly rollback?: ServiceUnit["rollback"];
  readonly startFirst?: ServiceUnit["startFirst"];
  readonly listens?: ServiceUnit["listens"];
  readonly afterStartOf?: ServiceUnit["afterStartOf"];
  readonly adapt?: ServiceUnit["adapt"];
  readonly engineNetworks?: ServiceUnit["networks"];
  readonly engineVolumes?: ServiceUnit["volumes"];
  readonly exclusiveVolumes?: ServiceUnit["exclusive"];
  readonly folder?: string;
  readonly sources?: ServiceUnit["sources"];
}

export function serviceInputs(unit: ServiceUnit, fingerprints: Readonly<Record<string, string>>): ServiceInputs {
  const { networks = {}, image = "" } = unit.spec;
  const areBare = Object.values(networks).every((settings) => settings === null);
  return canonical({
    ...hideNulls({ ...unit.spec, networks: areBare ? unlessEmpty(Object.keys(networks)) : networks }),
    ...(unit.isLocked && { image: withoutDigest(image), digest: splitImage(image).digest }),
    kind: unit.kind,
    project: unit.project,
    service: unit.name,
    status: READY,
    files: unlessEmpty(unit.files),
    liveFiles: unlessEmpty(unit.liveFiles),
    deadline: unit.deadline,
    rollback: unit.rollback,
    startFirst: unit.startFirst,
    listens: unit.listens,
    afterStartOf: unit.afterStartOf,
    adapt: unit.adapt,
    secretValues: unlessEmpty(unit.values),
    engineNetworks: unlessEmpty(unconventional(unit.project, unit.networks)),
    engineVolumes: unlessEmpty(unconventional(unit.project, unit.volumes)),
    exclusiveVolumes: unlessEmpty(unit.exclusive),
    folder: unit.folder || undefined,
    sources: unlessEmpty(canonical(unit.sources)),
    fingerprints: unlessEmpty(fingerprints),
  });
}

/** Names that follow from the project's are left out, or joining a network would be two changes in a diff. */
function unconventional(project: string, names: Readonly<Record<string, string>>): Record<string, string> {
  return Object.fromEntries(Object.entries(names).filter(([key, name]) => name !== engineName(project, key, {})));
}

export function serviceUnitOf(inputs: ServiceInputs): ServiceUnit {
  const { kind, project, service, files = {}, liveFiles = [], deadline, rollback, secretValues = {}, ...rest } = inputs;
  const {
    startFirst,
    listens,
    afterStartOf,
    adapt,
    engineNetworks,
    engineVolumes,
    exclusiveVolumes = [],
    digest: locked,
    status: _status,
    fingerprints: _fingerprints,
    host: _host,
    swarm: _swarm,
    folder = "",
    sources = {},
    ...settings
  } = rest;
  const restored: Service = restoreNulls(settings);
  const spec = {
    ...restored,
    ...normalizeService({ networks: restored.networks }),
    ...(locked && { image: withDigest(restored.image ?? "", locked) }),
  };
  const named = (keys: readonly string[], given?: Readonly<Record<string, string>>): Record<string, string> => ({
    ...Object.fromEntries(keys.map((key) => [key, engineName(project, key, {})])),
    ...given,
  });
  const networks = named(networksOf(spec), engineNetworks);
  const volumes = named(namesIn("volumes", spec), engineVolumes);
  return {
    kind,
    project,
    name: service,
    spec,
    isLocked: locked ? true : undefined,
    files,
    liveFiles,
    deadline,
    rollback,
    startFirst,
    listens,
    afterStartOf,
    adapt,
    values: secretValues,
    networks,
    volumes,
    exclusive: exclusiveVolumes,
    folder,
    sources,
  };
}

/** A failed deploy has recorded fingerprints that it may not have acted on. */
export function changedFingerprints({ fingerprints = {} }: ServiceInputs, previous: ServiceInputs): string[] {
  return Object.keys(fingerprints).filter(
    (name) => previous.status === FAILED || previous.fingerprints?.[name] !== fingerprints[name],
  );
}

/**
 * A change to it restarts the service's followers. Neither a component's host nor the checks of its ports and data replace a
 * container, and a digest may not. If one does, the engine brings the followers along.
 */
export function revisionOf(inputs: Inputs | undefined): string {
  return digest([inputs && { ...inputs, host: undefined, listens: undefined, adapt: undefined, digest: undefined }]);
}

/** The inputs that say what runs, without those that only say how it is checked and replaced. */
function withoutGate(inputs: ServiceInputs): ServiceInputs {
  const none = undefined;
  return {
    ...inputs,
    deadline: none,
    rollback: none,
    startFirst: none,
    listens: none,
    afterStartOf: none,
    adapt: none,
  };
}

export const service: Kind<ServiceInputs, Deployed> = {
  id: ({ project, service: name }) => `${project}/${name}`,

  remove({ orchestrator }, inputs) {
    const unit = serviceUnitOf(inputs);
    return orchestrator.remove(unit, unit);
  },

  apply: ({ orchestrator }, inputs, previous, deployed) =>
    orchestrator.deploy({
      ...deployedFrom(inputs),
      previous: previous && serviceUnitOf(previous),
      deployed,
      changed: previous ? changedFingerprints(inputs, previous) : [],
      revision: revisionOf(inputs),
      isUnhealthy: previous?.status === UNHEALTHY,
      isGateOnly: previous !== undefined && digest(withoutGate(previous)) === digest(withoutGate(inputs)),
    }),

  async observe({ orchestrator }, inputs, deployed) {
    // A job that succeeded has run, even if its container has been pruned since.
    if (inputs.kind === "job") return inputs;
    const seen = await orchestrator.observe(deployedFrom(inputs), deployed);
    if (!seen || !deployed) return seen && inputs;
    const isOther = inputs.image && seen.image && !isSameImage(inputs.image, seen.image);
    return { ...inputs, image: isOther ? seen.image : inputs.image, status: seen.drift ?? READY };
  },
};

export function deployedFrom(inputs: ServiceInputs): DeployedFrom {
  return { unit: serviceUnitOf(inputs), fingerprints: inputs.fingerprints ?? {} };
}
