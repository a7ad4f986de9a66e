// A change that deletes no data can still leave it behind, and the service then starts as if it had never had any.

import type { Problem } from "../../core/problem.ts";
import { engineName, type Plan } from "../../stack/plan/plan.ts";
import type { Volume } from "../docker/engine.ts";
import { COMPOSE, OWNER } from "../docker/labels.ts";
import type { AbandonedMount } from "../orchestrator.ts";

/** As `--start-empty` takes it. */
export function mountName({ service, path }: AbandonedMount): string {
  return `${service}:${path}`;
}

export function describeAbandoned(plan: Plan, mount: AbandonedMount): Problem {
  const { service, path, from, toFolder, isVolume } = mount;
  const place = plan.services[service]?.place;
  if (mount.hasVanished) {
    return {
      message: `${service} starts empty at ${path}: ${from} is no longer there`,
      hint: `Mount its disk, or restore it. To start without it, run \`homeport up --start-empty ${mountName(mount)}\`.`,
      place,
    };
  }
  if (toFolder === undefined) {
    return {
      message: `${service} starts empty at ${path}, while ${isVolume ? "the volume " : ""}${from} is kept with its data`,
      hint: "If it needs that data, copy it over before you deploy.",
      place,
    };
  }
  return {
    message: `${service} starts empty at ${path}: its data is in ${from}, and ${toFolder} has none`,
    hint: `Move the data there, or mount the old path. To start without it, run \`homeport up --start-empty ${mountName(mount)}\`.`,
    place,
  };
}

interface Rename extends Problem {
  /** The volume that is left behind. */
  readonly old: string;
}

/** A new volume, beside one of the same kind that the stack no longer names, is most likely a rename. */
export function likelyRenames(
  plan: Plan,
  volumes: readonly Volume[],
  planned: ReadonlySet<string>,
  stack: string,
): Rename[] {
  const leftBehind = volumes.filter(({ Name, Labels }) => !planned.has(Name) && Labels?.[OWNER.stack] === stack);
  return Object.entries(plan.volumes).flatMap(([key, { spec, owner }]) => {
    const name = engineName(plan.project, key, spec);
    const old = leftBehind.find(({ Labels }) => (Labels?.[OWNER.kind] ?? "") === owner.kind);
    if (!old || volumes.some(({ Name }) => Name === name)) return [];
    const oldProject = old.Labels?.[COMPOSE.project];
    const oldOwner = old.Labels?.[OWNER.name];
    const asContributor =
      oldOwner && oldOwner !== owner.name
        ? `add renamedFrom: "${oldOwner}" to the options of ${owner.name}`
        : `give the volume { name: "${old.Name}" }`;
    const remedy = oldProject === plan.project ? asContributor : `call the stack "${oldProject}" again`;
    return [
      {
        message: `the volume ${name} starts empty, while ${old.Name} is kept with its data`,
        hint: `If this is a rename, ${remedy}.`,
        old: old.Name,
      },
    ];
  });
}
