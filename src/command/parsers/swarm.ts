import type { Healthcheck } from "./docker.ts";
import { jsonObjects, type Parser } from "./json.ts";

type Labels = Readonly<Record<string, string>>;

export interface Node {
  readonly ID: string;
  readonly Spec: { readonly Labels?: Labels; readonly Role: string; readonly Availability: string };
  readonly Description: {
    readonly Hostname: string;
    readonly Platform: { readonly Architecture: string; readonly OS: string };
    readonly Engine: { readonly EngineVersion: string; readonly Labels?: Labels };
  };
  readonly Status: { readonly State: string; readonly Addr: string };
}

interface TaskSpec {
  readonly ContainerSpec: {
    readonly Image: string;
    readonly Labels?: Labels;
    readonly Healthcheck?: Healthcheck;
    /** In nanoseconds. */
    readonly StopGracePeriod?: number;
    readonly Mounts?: readonly { readonly Type: string; readonly Source?: string; readonly ReadOnly?: boolean }[];
  };
  readonly Networks?: readonly { readonly Target: string }[];
}

export interface Service {
  readonly ID: string;
  readonly Spec: {
    readonly Name: string;
    readonly Labels: Labels;
    readonly TaskTemplate: TaskSpec;
    readonly Mode: {
      readonly Replicated?: { readonly Replicas: number };
      readonly ReplicatedJob?: object;
      readonly Global?: object;
    };
    readonly EndpointSpec?: {
      readonly Ports?: readonly {
        readonly Protocol: string;
        readonly PublishedPort?: number;
        readonly PublishMode?: string;
      }[];
    };
  };
}

export interface Task {
  readonly ID: string;
  readonly ServiceID: string;
  readonly NodeID?: string;
  readonly DesiredState: string;
  readonly Status: {
    readonly State: string;
    readonly Err?: string;
    readonly ContainerStatus?: { readonly ExitCode: number; readonly ContainerID?: string };
  };
}

export const nodes: Parser<Node[]> = jsonObjects("nodes", ["ID", "Spec", "Description"]);
export const services: Parser<Service[]> = jsonObjects("services", ["ID", "Spec"]);
export const tasks: Parser<Task[]> = jsonObjects("tasks", ["ID", "ServiceID", "Status"]);
