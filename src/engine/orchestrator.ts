import type { Line } from "../command/execute.ts";
import { HomeportError, type Problem } from "../core/problem.ts";
import type { Plan } from "../stack/plan.ts";
import type { Engine, Volume } from "./engine.ts";
import type { NetworkUnit, ServiceUnit, VolumeUnit } from "./units.ts";
import type { VolumeAccess } from "./volume-access.ts";

type Values = Readonly<Record<string, string>>;

/** Makes the pieces of a plan real: Compose on one engine, or Swarm on several. */
export interface Orchestrator {
  readonly engine: Engine;
  /** Throws if its tools are missing or too old. Returns the version of Compose that a stack must suit, if there is one. */
  assertUsable(): Promise<string | undefined>;
  /** What it would refuse or find in its way. It changes nothing. */
  preflight(plan: Plan, values: Values): Promise<Problem[]>;
  /** Whether a service is healthy on this very image, which proves that the image can read its data. */
  runsWell(plan: Plan, service: string, image: string): Promise<boolean>;

  /** Brings a service or job to what the unit says, from whatever is there, and returns once it has passed the gate. */
  deploy(change: ServiceChange): Promise<Deployed>;
  /** How a service differs from what was deployed, or nothing if it is gone. It goes by one look for all services. */
  observe(unit: ServiceUnit, deployed: Deployed | undefined): Promise<Observed | undefined>;
  /** Its volumes stay. */
  remove(unit: ServiceUnit): Promise<void>;

  /** Creates a network, or adopts the one of that name unless it must be made `anew`. */
  applyNetwork(unit: NetworkUnit, anew: boolean): Promise<void>;
  removeNetwork(unit: NetworkUnit): Promise<void>;
  /** Creates a volume, or adopts the one of that name with its data. `stack` tells Pulumi stacks apart. */
  ensureVolume(unit: VolumeUnit, stack: string): Promise<void>;
  /** `values` are needed only to run its service's commands. */
  access(plan: Plan, volume: string, values: Values): Promise<VolumeAccess>;
  deleteVolumes(plan: Plan, volumes: readonly Volume[]): Promise<void>;

  /** Right after a deploy, the gate has spoken, and no check needs to be run again. */
  status(plan: Plan, options?: { readonly isJustDeployed?: boolean }): Promise<ServiceStatus[]>;
  logs(plan: Plan, request: LogRequest, onLine: (line: Line) => void): Promise<void>;
}

export interface ServiceChange {
  readonly unit: ServiceUnit;
  readonly previous?: ServiceUnit;
  /** What the last deploy that succeeded left. */
  readonly deployed?: Deployed;
  /** Of what it depends on outside its settings, by name. */
  readonly fingerprints: Values;
  /** The names of those that have changed. */
  readonly changed: readonly string[];
  /** A refresh has found it failing its check. */
  readonly isUnhealthy: boolean;
}

/** What a deploy leaves in state. */
export interface Deployed {
  /** Fingerprints of the settings that the engine then had for it. */
  readonly identities: readonly string[];
  /** The ids of the images that it has run, newest first. */
  readonly images: readonly string[];
}

export interface Observed {
  readonly image?: string;
  /** In a few words. */
  readonly drift?: string;
}

export const UNHEALTHY = "unhealthy";

export interface ServiceStatus {
  readonly name: string;
  readonly kind: "service" | "job";
  /** `healthy`, `running` (it has no check), `done`, `starting`, `unhealthy`, `exited (1)`, `not deployed`, … */
  readonly state: string;
  readonly ok: boolean;
  readonly image?: string;
  readonly urls: readonly string[];
  /** In a swarm, where its tasks are. */
  readonly nodes?: readonly string[];
}

const FINE = ["healthy", "running", "done"];

/** With several containers, the worst speaks for the service. */
export function statusOf({ services, routes }: Plan, name: string, states: readonly string[]): ServiceStatus {
  const kind = services[name]?.kind ?? "service";
  const state = states.find((one) => !FINE.includes(one)) ?? states[0] ?? "not deployed";
  const urls = routes.flatMap(({ service, url }) => (service === name ? url : []));
  // A finished job's container may have been pruned, which is no fault.
  return { name, kind, state, ok: FINE.includes(state) || (kind === "job" && states.length === 0), urls };
}

export interface LogRequest {
  /** None stands for all. */
  readonly services: readonly string[];
  readonly follow?: boolean;
  readonly tail?: string;
  readonly since?: string;
  readonly timestamps?: boolean;
}

/** A change failed, and what ran before it runs again. State must go on describing that. */
export class RolledBack extends HomeportError {}
