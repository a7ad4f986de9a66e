import type { Service } from "../../../generated/documents/compose-file.ts";
import { canonical, unique, unlessEmpty } from "../../core/data.ts";
import { normalizeService } from "../../documents/compose/normalize.ts";
import { namesIn, networksOf } from "../../documents/compose/references.ts";
import { describeDrift, identitiesOf } from "../../engine/drift.ts";
import { BUILD_CONTEXT } from "../../engine/fingerprints.ts";
import { withRollback } from "../../engine/rollback.ts";
import type { Staleness } from "../../engine/service.ts";
import type { ServiceUnit } from "../../engine/units.ts";
import { engineName } from "../../stack/plan.ts";
import { FAILED, type Inputs, type Kind, READY } from "./kind.ts";
import { hideNulls, restoreNulls } from "./nulls.ts";

const IMAGES_REMEMBERED = 50;

/** Compose's settings are at the top, so that a diff reads `~ image`. Ours are in camel case, which Compose never uses. */
export interface ServiceInputs extends Inputs, Service {
  readonly kind: ServiceUnit["kind"];
  readonly service: string;
  readonly files?: ServiceUnit["files"];
  readonly liveFiles?: ServiceUnit["liveFiles"];
  readonly deadline?: number;
  readonly rollback?: ServiceUnit["rollback"];
  readonly startFirst?: ServiceUnit["startFirst"];
  readonly engineNetworks?: ServiceUnit["networks"];
  readonly engineVolumes?: ServiceUnit["volumes"];
  readonly exclusiveVolumes?: ServiceUnit["exclusive"];
  readonly folder?: string;
  readonly sources?: ServiceUnit["sources"];
}

export function serviceInputs(unit: ServiceUnit, fingerprints: Readonly<Record<string, string>>): ServiceInputs {
  const { networks = {} } = unit.spec;
  const areBare = Object.values(networks).every((settings) => settings === null);
  return canonical({
    ...hideNulls({ ...unit.spec, networks: areBare ? unlessEmpty(Object.keys(networks)) : networks }),
    kind: unit.kind,
    project: unit.project,
    service: unit.name,
    status: READY,
    files: unlessEmpty(unit.files),
    liveFiles: unlessEmpty(unit.liveFiles),
    deadline: unit.deadline,
    rollback: unit.rollback,
    startFirst: unit.startFirst,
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

function unitOf(inputs: ServiceInputs): ServiceUnit {
  const { kind, project, service, files = {}, liveFiles = [], deadline, rollback, secretValues = {}, ...rest } = inputs;
  const {
    startFirst,
    engineNetworks,
    engineVolumes,
    exclusiveVolumes = [],
    status: _,
    fingerprints: __,
    folder = "",
    sources = {},
    ...settings
  } = rest;
  const restored: Service = restoreNulls(settings);
  const spec = { ...restored, ...normalizeService({ networks: restored.networks }) };
  const named = (keys: readonly string[], given?: Readonly<Record<string, string>>): Record<string, string> => ({
    ...Object.fromEntries(keys.map((key) => [key, engineName(project, key, {})])),
    ...given,
  });
  const [networks, volumes] = [named(networksOf(spec), engineNetworks), named(namesIn("volumes", spec), engineVolumes)];
  return {
    kind,
    project,
    name: service,
    spec,
    files,
    liveFiles,
    deadline,
    rollback,
    startFirst,
    values: secretValues,
    networks,
    volumes,
    exclusive: exclusiveVolumes,
    folder,
    sources,
  };
}

/** A failed deploy has recorded fingerprints that it may not have acted on. */
function stalenessOf({ fingerprints = {} }: ServiceInputs, previous: ServiceInputs | undefined): Staleness {
  const hasChanged = ([name, print]: [string, string]): boolean =>
    previous?.status === FAILED || previous?.fingerprints?.[name] !== print;
  const changed = previous
    ? Object.entries(fingerprints)
        .filter(hasChanged)
        .map(([name]) => name)
    : [];
  return { rebuild: changed.includes(BUILD_CONTEXT), recreate: changed.some((name) => name !== BUILD_CONTEXT) };
}

/** What a deploy leaves in state. */
export interface Deployed {
  readonly identities: readonly string[];
  /** The ids of the images that it has run, newest first. */
  readonly images: readonly string[];
}

export const service: Kind<ServiceInputs, Deployed> = {
  id: ({ project, service: name }) => `${project}/${name}`,

  async apply({ engine, services, startFirst }, inputs, previous, deployed) {
    const [unit, staleness] = [unitOf(inputs), stalenessOf(inputs, previous)];
    const deploy = (one: ServiceUnit, isUndo = false) => services.deploy(one, isUndo ? {} : staleness);
    const canUndo = previous?.kind === "service" && inputs.kind === "service" && deployed;
    const replace = () => (canUndo ? withRollback(engine, { previous: unitOf(previous), unit, deploy }) : deploy(unit));
    const containers = await startFirst.deploy(unit, Boolean(canUndo && previous.startFirst), replace);
    if (previous?.startFirst && !unit.startFirst) await startFirst.remove(unitOf(previous));
    const images = unique([...containers.map(({ Image }) => Image), ...(deployed?.images ?? [])]);
    return { identities: identitiesOf(containers), images: images.slice(0, IMAGES_REMEMBERED) };
  },

  async remove({ services, startFirst }, inputs) {
    if (inputs.startFirst) await startFirst.remove(unitOf(inputs));
    await services.remove(unitOf(inputs));
  },

  async observe({ seen }, inputs, deployed) {
    const containers = await seen.containers(inputs.project, inputs.service);
    // A job that succeeded has run, even if its container has been pruned since.
    if (inputs.kind === "job") return inputs;
    if (containers.length === 0 && deployed?.identities.length !== 0) return undefined;
    if (!deployed) return inputs;
    const image = inputs.image && (containers[0]?.Config.Image ?? inputs.image);
    return { ...inputs, image, status: (await describeDrift(seen, unitOf(inputs), deployed.identities)) ?? READY };
  },
};
