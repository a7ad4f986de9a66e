// The steps that an operation notes down before it takes them. Each holds all that is needed to undo it, and no secret,
// because the process that does so may be a later one on another machine.

import type { BackupStep } from "../../backup/steps.ts";
import type { DatabaseUnit } from "../../engine/databases.ts";
import type { ServiceSnapshot } from "../../engine/orchestrator.ts";
import type { UnfinishedCopy } from "../../engine/preflight/unfinished-copies.ts";
import type { LinkUnit, NetworkUnit } from "../../engine/units.ts";
import type { DataPlace } from "../../engine/volumes/files.ts";
import type { VolumeTools } from "../../engine/volumes/tools.ts";

export type Step =
  | BackupStep
  | { readonly kind: "create-network"; readonly network: NetworkUnit }
  | { readonly kind: "create-volume"; readonly tools: VolumeTools; readonly name: string }
  | { readonly kind: "hold" }
  | StopStep
  | { readonly kind: "copy"; readonly tools: VolumeTools; readonly copy: string }
  | { readonly kind: "link"; readonly link: LinkUnit; readonly before?: LinkUnit }
  | { readonly kind: "first-copy"; readonly copy: UnfinishedCopy }
  | OverwriteStep
  | LoadStep
  | ServeStep
  | { readonly kind: "change-config"; readonly saved: string; readonly keys: readonly string[] }
  | { readonly kind: "deploy"; readonly planDigest: string }
  | CommitStep;

/** From here on, these services may be stopped, replaced and started. */
export interface StopStep {
  readonly kind: "stop";
  readonly services: readonly AffectedService[];
}

export interface AffectedService {
  readonly name: string;
  readonly kind: "service" | "job";
  /** The services that it waits for. */
  readonly after: readonly string[];
  /** Absent if the engine did not have it. */
  readonly before?: ServiceSnapshot;
  /** A job that runs with other secrets, and so may set a password that must be set back. */
  readonly changesSecrets?: boolean;
}

export interface OverwrittenVolume extends DataPlace {
  /** What to call it in messages and labels. */
  readonly title: string;
  /** What the names of its copies start with. */
  readonly copyPrefix: string;
  /** Absent if it was empty. */
  readonly copy?: string;
}

interface DataStep {
  readonly tools: VolumeTools;
  readonly volumes: readonly OverwrittenVolume[];
  /** The services that use the volumes, and all that depends on those. */
  readonly services: readonly string[];
}

export interface OverwriteStep extends DataStep {
  readonly kind: "overwrite";
  /** The services that run while dumps are loaded. */
  readonly loading: readonly string[];
}

/** One database of a server's, which others may share. */
export interface ReplacedDatabase {
  readonly unit: DatabaseUnit;
  /** What to call it in messages and labels. */
  readonly title: string;
  /** What the names of its copies start with. */
  readonly copyPrefix: string;
}

/** A database is about to be emptied and loaded. */
export interface LoadStep extends Omit<DataStep, "volumes"> {
  readonly kind: "load";
  readonly database: ReplacedDatabase;
  /** The volume with its dump. Absent if it was empty. */
  readonly copy?: string;
}

/** From here on, services run on the new data, and may write what exists nowhere else. */
export interface ServeStep extends DataStep {
  readonly kind: "serve";
  readonly databases?: readonly ReplacedDatabase[];
}

/** The result has passed the gate. Nothing before this is undone any more, and only Pulumi has yet to hear of it. */
export interface CommitStep {
  readonly kind: "commit";
  readonly planDigest: string;
}
