import type { Plan, VolumePlacement } from "../../stack/plan/plan.ts";
import type { VolumeUnit } from "../units.ts";
import type { VolumeAccess } from "./access.ts";
import type { DataPlace, DiskUsage, VolumeFiles } from "./files.ts";
import type { Held } from "./lasting.ts";
import type { Spool } from "./spool.ts";
import type { VolumeTools } from "./tools.ts";
/** A volume that a container got with no name of its own, because its image or its settings ask for one. */
export interface AnonymousVolume {
  /** What the engine made up. */
  readonly name: string;
  readonly service: string;
  /** Which of the service's containers has it, from 1. */
  readonly replica: number;
  readonly path: string;
  /** No container has it now. */
  readonly isDetached?: boolean;
}

/** What writes to some volumes, as plain data. */
export interface Writers {
  /** By id. These are paused. */
  readonly containers: readonly string[];
  /** How many replicas each service has. These cannot be paused, and are stopped. */
  readonly services?: Readonly<Record<string, number>>;
}

/** An orchestrator's volumes. Names are the engine's. */
export interface Storage {
  /** Creates a volume, or adopts the one of that name with its data. `stack` tells Pulumi stacks apart. */
  ensure(unit: VolumeUnit, stack: string): Promise<void>;
  /** Creates an empty volume on the node that has another. On Docker, a clean-up leaves it alone. */
  createBeside(other: string, name: string, labels: Readonly<Record<string, string>>): Promise<void>;
  /** Those of the volumes that exist. */
  existing(names: readonly string[]): Promise<string[]>;
  /** Deletes volumes with their data. */
  remove(tools: VolumeTools, names: readonly string[]): Promise<void>;
  /** Forgets where a project's data was, once that is all deleted. */
  forget(project: string): Promise<void>;

  /** `values` are needed only to run its service's commands. By default, that service is the one that writes to the volume. */
  access(plan: Plan, key: string, values: Readonly<Record<string, string>>, service?: string): Promise<VolumeAccess>;
  files(tools: VolumeTools, name: string, excluded?: readonly string[]): Promise<VolumeFiles>;
  /** Absent where data may be on another node. */
  openSpool?(tools: VolumeTools, places: readonly DataPlace[]): Promise<Spool | undefined>;
  /** For a volume that does not exist, it is that of the disk where it would be. */
  usage(tools: VolumeTools, place: DataPlace, placement?: VolumePlacement): Promise<DiskUsage>;

  writersOf(project: string, names: readonly string[]): Promise<Writers>;
  pause(project: string, writers: Writers): Promise<void>;
  /** It does no harm to those that are not paused. */
  unpause(project: string, writers: Writers): Promise<void>;

  /** A project's anonymous volumes, also those whose containers homeport has removed. */
  anonymous(project: string): Promise<AnonymousVolume[]>;
  /** Creates an anonymous volume, which the service's next container gets. Absent where a container cannot be given one. */
  createAnonymous?(project: string, volume: AnonymousVolume): Promise<void>;

  /** Keeps a clean-up from removing volumes and images that no service is using, until they are released. */
  hold(tools: VolumeTools, held: Held): Promise<void>;
  release(project: string): Promise<void>;

  /** Removes the containers and jobs that a killed command had at work on the volumes. */
  removeScratch(project: string): Promise<void>;
}

export function isSameMount(a: Omit<AnonymousVolume, "name">, b: Omit<AnonymousVolume, "name">): boolean {
  return a.service === b.service && a.replica === b.replica && a.path === b.path;
}
