// All that a backup or a drill needs to know of a stack. The scheduler gets it as a file, so that it needs neither the stack's code
// nor Pulumi.

import { posix } from "node:path";
import type { Service } from "../../generated/documents/compose-file.ts";
import { canonical, digest, mapValues, unlessEmpty } from "../core/data.ts";
import { isInside } from "../core/paths.ts";
import { HomeportError } from "../core/problem.ts";
import { mountsOf } from "../documents/compose/mounts.ts";
import { escapeDollars } from "../documents/compose/template.ts";
import type { Plan, PlannedBackups, PlannedService } from "../stack/plan/plan.ts";
import { expand, maskSecretsOf, valuesToMask } from "../stack/plan/variables.ts";
import type { Scope } from "./candidates.ts";
import { hostPathOf } from "./candidates.ts";
import type { EnvFiles } from "./env-files.ts";
import { usedEnvFiles } from "./env-files.ts";
import { isSystemPath } from "./system-paths.ts";

const FORMAT = 1;

type Values = Readonly<Record<string, string>>;

export interface BackupSetup extends Scope {
  readonly plan: Plan & { readonly backups: PlannedBackups };
  /** By variable. */
  readonly values: Values;
  /** The label of the Pulumi stack. */
  readonly stack: string;
  /** The Pulumi config that the stack's secrets follow from. */
  readonly config: Values;
  readonly seed: string;
  readonly envFiles?: EnvFiles;
}

/** What tells a stack's backups from those of all others, even one of the same name on another server. */
export function ownerOf({ stack, seed }: BackupSetup): string {
  return digest([stack, seed]);
}

interface SetupSources extends Omit<BackupSetup, "plan" | "keepOut" | "envFiles"> {
  readonly plan: Plan;
  /** Absent if the engine is on another machine. */
  readonly projectFolder?: string;
}

export function backupSetup({ plan, projectFolder, ...rest }: SetupSources): BackupSetup {
  const backups = { ...(plan.backups as PlannedBackups), place: {} };
  return canonical({
    ...rest,
    envFiles: unlessEmpty(usedEnvFiles(plan)),
    keepOut: foldersToKeepOut(plan, [repositoryPath(backups, rest.values), projectFolder]),
    plan: { ...portablePlan(plan), backups },
  });
}

/** It is the same from every checkout, and whatever line a thing is on, so that neither shows in a preview. */
export function portablePlan(plan: Plan): Plan {
  const portable = (services: Plan["services"]): Plan["services"] =>
    mapValues(services, (service, name) => portableService(plan, name, service));
  const withHostPath = <Source extends { readonly spec: { readonly file?: string } }>(source: Source): Source => ({
    ...source,
    spec: { ...source.spec, file: source.spec.file && escapeDollars(hostPathOf(plan, source.spec.file)) },
  });
  const { configs, secrets } = plan.sources;
  return canonical({
    ...plan,
    folder: "/",
    services: portable(plan.services),
    links: plan.links && mapValues(plan.links, (link) => ({ ...link, place: {} })),
    dormant: { ...plan.dormant, services: portable(plan.dormant.services) },
    sources: { configs: mapValues(configs, withHostPath), secrets: mapValues(secrets, withHostPath), models: {} },
    images: [],
    defaultImages: {},
    fileSets: {},
    resources: {},
    routes: [],
    secrets: {},
    variables: {},
    warnings: [],
  });
}

function portableService(plan: Plan, name: string, service: PlannedService): PlannedService {
  const { build, volumes, ...spec } = service.spec;
  const mounts = volumes?.map((mount) =>
    typeof mount === "object" && mount.type === "bind"
      ? { ...mount, source: escapeDollars(hostPathOf(plan, mount.source ?? "")) }
      : mount,
  );
  return { ...service, spec: { ...spec, image: spec.image ?? `${plan.project}-${name}`, volumes: mounts }, place: {} };
}

/** Where the repository is on the engine's host, if it is there. */
export function repositoryPath(backups: PlannedBackups | undefined, values: Values): string | undefined {
  const location = expand(backups?.repository ?? "", values);
  return location.startsWith("/") ? posix.resolve(location) : undefined;
}

/** Those of some folders of the host's that a bind mount reaches. */
export function foldersToKeepOut(plan: Plan, folders: readonly (string | undefined)[]): string[] {
  const specs: Service[] = Object.values({ ...plan.services, ...plan.dormant.services }).map(({ spec }) => spec);
  const mounted = specs
    .flatMap(mountsOf)
    .flatMap(({ type, source = "" }) => (type === "bind" ? hostPathOf(plan, source) : []));
  // Nobody saves the whole host, and the project's path differs from one checkout to the next.
  const data = mounted.filter((path) => !isSystemPath(path));
  return folders.flatMap((folder) => (folder && data.some((path) => isInside(folder, path)) ? folder : []));
}

export function formatSetup(setup: BackupSetup): string {
  return JSON.stringify({ format: FORMAT, ...setup });
}

export function parseSetup(text: string): BackupSetup {
  const { format, ...setup } = JSON.parse(text);
  if (!(format <= FORMAT)) {
    throw new HomeportError({
      message: "a newer homeport wrote the scheduler's settings",
      hint: "Run `homeport up` with it.",
    });
  }
  maskSecretsOf(setup.plan, [setup.seed, ...valuesToMask(setup.values)]);
  return setup;
}
