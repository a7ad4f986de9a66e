// Before a service starts on data that is there already, a job may have to fit that data to the service's image.

import { split } from "shlex";
import type { Service } from "../../generated/documents/compose-file.ts";
import { pick } from "../core/data.ts";
import { HOUR } from "../core/duration.ts";
import { followedBy, HomeportError } from "../core/problem.ts";
import { asMap } from "../documents/compose/normalize.ts";
import { escapeDollars } from "../documents/compose/template.ts";
import type { Adaptation } from "../stack/plan/plan.ts";
import type { Engine } from "./docker/engine.ts";
import { inspectImage } from "./docker/images.ts";
import type { ServiceUnit } from "./units.ts";

/** It grows with the data, so the deadline of the service itself says nothing of it. */
const DEADLINE = 24 * HOUR;

/** What decides how the service sees its data. Its ports, names, networks and hooks stay behind. */
const SHARED_SETTINGS = [
  ...["environment", "env_file", "user", "group_add", "userns_mode", "security_opt", "working_dir", "platform"],
  ...["volumes", "tmpfs", "secrets", "configs", "shm_size", "ulimits", "stop_grace_period", "stop_signal"],
];

export interface AdaptationRequest {
  readonly unit: ServiceUnit;
  readonly adapt: Adaptation;
  /** The one that is about to run on the data. */
  readonly image: string;
  /** That image ran on the data before a change that has failed. */
  readonly isRollback: boolean;
}

export function adaptationJobName(service: string): string {
  return `${service}-adapt`;
}

/** The job is given the words that start the service as its arguments. */
export async function adaptationJob(engine: Engine, request: AdaptationRequest): Promise<ServiceUnit> {
  const { unit, adapt, image, isRollback } = request;
  const { Entrypoint, Cmd } = (await inspectImage(engine, image))?.Config ?? {};
  const entrypoint = wordsOf(unit.spec.entrypoint);
  const command = wordsOf(unit.spec.command) ?? (entrypoint ? [] : (Cmd ?? []).map(escapeDollars));
  const environment = asMap("environment", unit.spec.environment ?? {}) as Record<string, string>;
  const spec: Service = {
    ...pick<unknown>({ ...unit.spec }, SHARED_SETTINGS),
    image,
    entrypoint: adapt.command.map(escapeDollars),
    command: [...(entrypoint ?? (Entrypoint ?? []).map(escapeDollars)), ...command],
    environment: { ...environment, ...(isRollback && { HOMEPORT_ROLLBACK: "1" }) },
    healthcheck: { disable: true },
    network_mode: "none",
  };
  const { project, files, values, volumes, folder, sources } = unit;
  const own = { kind: "job", name: adaptationJobName(unit.name), spec, deadline: DEADLINE } as const;
  return { ...own, project, files, values, volumes, folder, sources, liveFiles: [], networks: {}, exclusive: [] };
}

/** For the image of another service that had the data, whose settings are not known. */
export function withoutCommand(unit: ServiceUnit): ServiceUnit {
  return { ...unit, spec: { ...unit.spec, entrypoint: undefined, command: undefined } };
}

export function notAdapted({ name }: ServiceUnit, failure: unknown): unknown {
  if (!(failure instanceof HomeportError)) return failure;
  return new HomeportError(followedBy(failure, `${name} was not started, since its data may not suit its image.`));
}

function wordsOf(command: Service["command"]): readonly string[] | undefined {
  return typeof command === "string" ? split(command) : (command ?? undefined);
}
