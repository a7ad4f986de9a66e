import { relative } from "node:path";
import type { ComposeFile, Network } from "../../generated/documents/compose-file.ts";
import { canonical, mapValues, pick, unlessEmpty } from "../core/data.ts";
import { writtenVolumes } from "../documents/compose/mounts.ts";
import { rebase } from "../documents/compose/paths.ts";
import { namesIn, networksOf } from "../documents/compose/references.ts";
import type { PlannedLink } from "../stack/plan/plan.ts";
import {
  engineName,
  type Plan,
  type PlannedFileSet,
  type PlannedService,
  type PlannedSource,
  type PlannedVolume,
} from "../stack/plan/plan.ts";
import { volumeFolder, volumeNameIn } from "../stack/plan/relations.ts";
import { linksToOthers } from "../stack/plan/shared.ts";

type Values = Readonly<Record<string, string>>;

/** A unit is one piece of a plan with all that the engine needs to make it real, and nothing of the other pieces. */
export interface ServiceUnit
  extends Omit<PlannedService, "variables" | "place" | "stopFirst" | "backupRules" | "noDrill" | "noProof"> {
  readonly project: string;
  readonly name: string;
  readonly values: Values;
  /** The engine's names for its networks and volumes, by their names in the stack. */
  readonly networks: Values;
  readonly volumes: Values;
  /** The engine's names of the volumes that no other service may write to, and the host's folders that such volumes are. */
  readonly exclusive: readonly string[];
  /** What its relative paths start from, seen from the project's folder. */
  readonly folder: string;
  /** The top-level definitions of the configs, secrets and models that it names, and of volumes that a node must make. */
  readonly sources: Pick<ComposeFile, "configs" | "secrets" | "models" | "volumes">;
}

export type ServiceName = Pick<ServiceUnit, "project" | "name" | "kind">;

export interface FileSetUnit extends Omit<PlannedFileSet, "variables" | "after"> {
  readonly project: string;
  readonly values: Values;
}

export interface NetworkUnit {
  readonly project: string;
  readonly key: string;
  readonly spec: Network;
  /** It gets a part of one of the engine's address blocks, since a server with many stacks would run out of whole ones. */
  readonly isSmall?: boolean;
}

/** A stack's use of a shared service. */
export interface LinkUnit extends Pick<PlannedLink, "stack" | "service" | "claims"> {
  readonly project: string;
  /** The network that the service joins, and its name there. Absent if no container of the stack's connects to it. */
  readonly network?: { readonly name: string; readonly alias: string };
}

export interface VolumeUnit extends Pick<PlannedVolume, "spec" | "owner" | "placement"> {
  readonly values: Values;
  readonly project: string;
  readonly key: string;
}

export function serviceUnit(plan: Plan, name: string, values: Values, projectFolder = plan.folder): ServiceUnit {
  const { project } = plan;
  const { variables, place, stopFirst, backupRules, noDrill, noProof, ...service } = plan.services[
    name
  ] as PlannedService;
  const volumeName = (key: string): string => volumeNameIn(plan, key);
  const isMadeOnMount = (key: string): boolean => Boolean(plan.volumes[key]?.isMadeOnMount);
  const sources: Record<string, Record<string, PlannedSource<unknown>>> = {
    configs: pick(plan.sources.configs, namesIn("configs", service.spec)),
    secrets: pick(plan.sources.secrets, namesIn("secrets", service.spec)),
    models: pick(plan.sources.models, namesIn("models", service.spec)),
    volumes: pick(plan.volumes, namesIn("volumes", service.spec).filter(isMadeOnMount)),
  };
  const written = service.kind === "job" ? [] : writtenVolumes(service.spec);
  return {
    ...service,
    project,
    name,
    folder: relative(projectFolder, plan.folder),
    sources: mapValues(sources, (named) => unlessEmpty(mapValues(named, ({ spec }) => spec))),
    values: pick(
      values,
      [
        variables,
        Object.values(sources)
          .flatMap(Object.values)
          .flatMap((source) => source.variables),
      ].flat(),
    ),
    networks: Object.fromEntries(
      networksOf(service.spec).map((key) => [key, engineName(project, key, plan.networks[key] ?? {})]),
    ),
    volumes: Object.fromEntries(namesIn("volumes", service.spec).map((key) => [key, volumeName(key)])),
    exclusive: written
      .filter((key) => !plan.volumes[key]?.shared)
      .flatMap((key) => [volumeName(key), volumeFolder(plan, key) ?? []].flat()),
  };
}

export function fileSetUnit(plan: Plan, name: string, values: Values): FileSetUnit {
  const { variables, after: _, ...set } = plan.fileSets[name] as PlannedFileSet;
  return { ...set, project: plan.project, values: pick(values, variables) };
}

export function volumeUnit(plan: Plan, key: string, values: Values): VolumeUnit {
  const { spec, owner, placement, variables } = (plan.volumes[key] ?? plan.dormant.volumes[key]) as PlannedVolume;
  const rebased = rebase({ volumes: { spec } }, plan.folder, (name) => values[name]).volumes?.spec ?? spec;
  return { project: plan.project, key, spec: rebased, owner, placement, values: pick(values, variables) };
}

export function networkUnit(plan: Plan, key: string): NetworkUnit {
  const spec = plan.networks[key] ?? {};
  const isSmall = linksToOthers(plan).length > 0 && !spec.ipam && (spec.driver ?? "bridge") === "bridge";
  return { project: plan.project, key, spec, ...(isSmall && { isSmall }) };
}

export function linkUnit({ project, links = {}, networks }: Plan, key: string): LinkUnit {
  const { stack, service, claims } = links[key] as PlannedLink;
  const spec = stack === project ? undefined : networks[key];
  return canonical({
    project,
    stack,
    service,
    claims,
    network: spec && { name: engineName(project, key, spec), alias: key },
  });
}
