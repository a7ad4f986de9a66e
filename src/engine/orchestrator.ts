import type { Line } from "../command/execute.ts";
import { HomeportError, type Problem } from "../core/problem.ts";
import type { Plan } from "../stack/plan/plan.ts";
import type { LogRequest } from "./docker/api.ts";
import type { Engine } from "./docker/engine.ts";
import type { Records } from "./locking/records.ts";
import type { NetworkUnit, ServiceName, ServiceUnit } from "./units.ts";
import type { Storage } from "./volumes/storage.ts";

type Values = Readonly<Record<string, string>>;

/** Makes the pieces of a plan real: Compose on one engine, or Swarm on several. */
export interface Orchestrator {
  readonly engine: Engine;
  readonly records: Records;
  readonly storage: Storage;
  /** Returns an orchestrator on the same connection, with an empty cache. */
  withEmptyCache(): Promise<Orchestrator>;
  /** Throws if its tools are missing or too old. Returns the version of Compose that a stack must suit, if there is one. */
  assertUsable(): Promise<string | undefined>;
  /** What it would refuse or find in its way. It changes nothing. */
  preflight(plan: Plan, values: Values): Promise<Findings>;
  /** Whether a service is healthy on this very image, which proves that the image can read its data. */
  isHealthyOn(plan: Plan, service: string, image: string): Promise<boolean>;
  /** The mounts that a deploy would move away from their data. Only an orchestrator that sees every container knows. */
  abandonedMounts?(plan: Plan): Promise<AbandonedMount[]>;
  /** What a deploy does with the containers of a service that Pulumi does not know. Nothing, if it has none. */
  adoption(unit: ServiceUnit): Promise<Adoption | undefined>;

  /** Brings a service or job to what the unit says, from whatever is there, and returns once it has passed the gate. */
  deploy(change: ServiceChange): Promise<Deployed>;
  /** How a service differs from what was deployed, or nothing if it is gone. It goes by one listing for all services. */
  observe(from: DeployedFrom, deployed: Deployed | undefined): Promise<Observed | undefined>;
  /** Its volumes stay. Its unit, if that is known, lets its own hooks run. */
  remove(service: ServiceName, unit?: ServiceUnit): Promise<void>;

  /** Every service and job that the engine has of a project, whether the plan has it or not. */
  snapshot(project: string): Promise<ServiceSnapshot[]>;
  stop(project: string, service: string, unit?: ServiceUnit): Promise<void>;
  /**
   * Has a service run as it did in a snapshot, and returns once it has passed the gate. If it has been replaced since, that
   * takes what it was `deployed` from. Without that, what is there now is started.
   */
  putBack(project: string, snapshot: ServiceSnapshot, deployed?: DeployedFrom): Promise<void>;

  /** Creates a network, or adopts the one of that name. With what it was deployed as, it is made anew. */
  applyNetwork(unit: NetworkUnit, previous?: NetworkUnit): Promise<void>;
  removeNetwork(unit: NetworkUnit): Promise<void>;

  /** Right after a deploy, the gate has spoken, and no check needs to be run again. */
  status(plan: Plan, options?: { readonly isJustDeployed?: boolean }): Promise<ServiceStatus[]>;
  logs(plan: Plan, request: LogRequest, onLine: (line: Line) => void): Promise<void>;
}

export interface Findings {
  readonly problems: readonly Problem[];
  readonly warnings: readonly Problem[];
}

export interface AbandonedMount {
  readonly service: string;
  /** In the container. */
  readonly path: string;
  /** Where the data is: a volume's name, or a path on the engine's host. */
  readonly from: string;
  /** The path on the engine's host that takes its place, if both are bind mounts. */
  readonly toFolder?: string;
  readonly isVolume: boolean;
  /** Its path has not changed, and there is nothing there any more. */
  readonly hasVanished?: boolean;
}

export interface Adoption {
  /** Why they are replaced or started. Nothing, if they stay as they are. */
  readonly reason?: string;
  readonly effect: "adopted" | "recreated" | "restarted" | "started" | "updated";
}

export interface DeployedFrom {
  readonly unit: ServiceUnit;
  /** Of what it depends on outside its settings, by name. */
  readonly fingerprints: Values;
}

/** A service as it was at one moment, as plain data. */
export interface ServiceSnapshot {
  readonly name: string;
  readonly isRunning: boolean;
  /** It changes when the service is replaced, and not when it is stopped and started. */
  readonly identity: string;
  /** As exactly as the engine tells. */
  readonly image: string;
  /** What it was made from. */
  readonly imageName: string;
  readonly replicas: number;
  /** The engine's names of those that it mounts, and the host's paths. */
  readonly volumes: readonly string[];
}

export interface ServiceChange extends DeployedFrom {
  readonly previous?: ServiceUnit;
  /** What the last deploy that succeeded left. */
  readonly deployed?: Deployed;
  /** The names of the fingerprints that have changed. */
  readonly changed: readonly string[];
  /** What the services that follow it have as their fingerprint of it. Without this, they are the caller's concern. */
  readonly revision?: string;
  /** A refresh has found it failing its check. */
  readonly isUnhealthy?: boolean;
  /** Nothing has changed but how it is checked or replaced. */
  readonly isGateOnly?: boolean;
  /** It needs new containers even if nothing about it has changed. */
  readonly recreate?: boolean;
  /** Cuts the wait at the gate short. */
  readonly signal?: AbortSignal;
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
  /** A link is to another stack's service, and a route is one that leaves the stack. A database is listed only if it is in trouble. */
  readonly kind: "service" | "job" | "link" | "route" | "database";
  /** `healthy`, `running` (it has no check), `done`, `starting`, `unhealthy`, `exited (1)`, `not deployed`, … */
  readonly state: string;
  readonly ok: boolean;
  readonly image?: string;
  readonly urls: readonly string[];
  /** In a swarm, where its tasks are. */
  readonly nodes?: readonly string[];
  /** What is wrong and what to do, where no log would tell. */
  readonly advice?: string;
}

export const SCALED_TO_ZERO = "scaled to 0";

const FINE = ["healthy", "running", "done", SCALED_TO_ZERO];

/** With several containers, the worst speaks for the service. */
export function statusOf({ services, routes }: Plan, name: string, states: readonly string[]): ServiceStatus {
  const kind = services[name]?.kind ?? "service";
  const state =
    states.find((one) => !FINE.includes(one)) ?? states[0] ?? (kind === "job" ? "no container" : "not deployed");
  const urls = routes.flatMap(({ service, url }) => (service === name ? url : []));
  // A finished job's container may have been pruned, which is no fault.
  return { name, kind, state, ok: FINE.includes(state) || (kind === "job" && states.length === 0), urls };
}

/** A change failed, and what ran before it runs again. State must go on describing that. */
export class RolledBack extends HomeportError {}
