// Before an operation overwrites a volume, it copies the data to another. The copy stays until the user removes it.

import { compareText } from "../../core/data.ts";
import type { Volume } from "../docker/engine.ts";

const LABEL = {
  project: "homeport.copy.project",
  stack: "homeport.copy.stack",
  of: "homeport.copy.of",
  reason: "homeport.copy.reason",
  created: "homeport.copy.created",
} as const;

export interface VolumeCopy {
  readonly name: string;
  /** The volume that the data was on. For an anonymous one, its service and path. */
  readonly of: string;
  /** Such as "before a restore". */
  readonly reason: string;
  readonly created: string;
}

/** `stack` tells Pulumi stacks apart. */
export function copyLabels(
  project: string,
  stack: string,
  { of, reason, created }: VolumeCopy,
): Record<string, string> {
  return {
    [LABEL.project]: project,
    [LABEL.stack]: stack,
    [LABEL.of]: of,
    [LABEL.reason]: reason,
    [LABEL.created]: created,
  };
}

/** Oldest first. */
export function copiesAmong(volumes: readonly Volume[], project: string, stack: string): VolumeCopy[] {
  return volumes
    .filter(({ Labels }) => Labels?.[LABEL.project] === project && Labels[LABEL.stack] === stack)
    .map(({ Name: name, Labels }) => ({
      name,
      of: Labels?.[LABEL.of] ?? "",
      reason: Labels?.[LABEL.reason] ?? "",
      created: Labels?.[LABEL.created] ?? "",
    }))
    .sort((a, b) => compareText(a.created + a.name, b.created + b.name));
}
