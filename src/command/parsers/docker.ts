import { jsonObject, jsonObjects, type Parser } from "./json.ts";

type Labels = Readonly<Record<string, string>> | null;

/** Times are in nanoseconds. */
export interface Healthcheck {
  readonly Test?: readonly string[];
  readonly Interval?: number;
  readonly Timeout?: number;
  readonly StartPeriod?: number;
  readonly Retries?: number;
}

export interface PortBinding {
  readonly HostIp: string;
  readonly HostPort: string;
}

export interface Container {
  readonly Id: string;
  /** With a slash in front. */
  readonly Name: string;
  readonly Created: string;
  /** The image's id. */
  readonly Image: string;
  readonly RestartCount: number;
  readonly State: {
    readonly Status: "created" | "running" | "paused" | "restarting" | "removing" | "exited" | "dead";
    readonly ExitCode: number;
    readonly OOMKilled: boolean;
    readonly Error: string;
    readonly StartedAt: string;
    readonly FinishedAt: string;
    readonly Health?: {
      readonly Status: "starting" | "healthy" | "unhealthy";
      readonly Log?: readonly unknown[] | null;
    };
  };
  readonly Config: {
    readonly Image: string;
    readonly User: string;
    readonly Env: readonly string[] | null;
    readonly Cmd: readonly string[] | null;
    readonly Entrypoint?: readonly string[] | null;
    readonly Labels: Labels;
    readonly Shell?: readonly string[];
    readonly Healthcheck?: Healthcheck;
    /** In seconds. */
    readonly StopTimeout?: number | null;
  };
  readonly HostConfig: {
    /** By `80/tcp`. */
    readonly PortBindings: Readonly<Record<string, readonly PortBinding[] | null>> | null;
    readonly NetworkMode: string;
    readonly IpcMode?: string;
    readonly PidMode?: string;
    readonly RestartPolicy: { readonly Name: string };
  };
  readonly Mounts: readonly {
    readonly Type: string;
    readonly Name?: string;
    readonly Source: string;
    readonly Destination: string;
    readonly RW: boolean;
  }[];
  readonly NetworkSettings: {
    readonly Networks: Readonly<Record<string, NetworkEndpoint>> | null;
  };
}

/** A container's place on one network. */
export interface NetworkEndpoint {
  readonly NetworkID: string;
  readonly IPAddress: string;
  readonly GlobalIPv6Address?: string;
  readonly Aliases?: readonly string[] | null;
  /** The addresses that it has asked for. */
  readonly IPAMConfig?: { readonly IPv4Address?: string; readonly IPv6Address?: string } | null;
}

export interface Image {
  readonly Id: string;
  readonly RepoTags: readonly string[] | null;
  readonly RepoDigests: readonly string[] | null;
  readonly Size: number;
  /** As Go has it. */
  readonly Architecture?: string;
  /** Only in the containerd store. */
  readonly Descriptor?: { readonly digest: string };
  readonly Config: {
    readonly User?: string;
    readonly Env?: readonly string[] | null;
    readonly Cmd?: readonly string[] | null;
    readonly Entrypoint?: readonly string[] | null;
    readonly Healthcheck?: Healthcheck;
    readonly Labels?: Labels;
    /** By path: those that get an anonymous volume unless something is mounted there. */
    readonly Volumes?: Readonly<Record<string, unknown>> | null;
  };
}

export interface Network {
  readonly Id: string;
  readonly Name: string;
  readonly Driver: string;
  readonly Internal: boolean;
  readonly IPAM?: { readonly Config: readonly { readonly Subnet?: string }[] | null };
  readonly Labels: Labels;
  /** By container id. */
  readonly Containers: Readonly<Record<string, { readonly Name: string }>> | null;
}

export interface Volume {
  readonly Name: string;
  readonly Driver: string;
  readonly Mountpoint: string;
  readonly CreatedAt?: string;
  readonly Labels: Labels;
  readonly Options: Readonly<Record<string, string>> | null;
}

/** A row of `docker ps --format '{{json .}}'`. */
export interface ContainerSummary {
  readonly ID: string;
  readonly Names: string;
  readonly Image: string;
  readonly State: string;
  readonly Status: string;
  readonly Ports: string;
}

/** A line of `docker events --format '{{json .}}'`. */
export interface EngineEvent {
  readonly Type: string;
  readonly Action: string;
  readonly Actor: { readonly ID: string; readonly Attributes: Readonly<Record<string, string>> };
  readonly timeNano: number;
}

/** `docker info --format '{{json .}}'`. */
export interface EngineInfo {
  readonly ID: string;
  readonly Name: string;
  readonly ServerVersion: string;
  readonly OperatingSystem: string;
  readonly DockerRootDir: string;
  /** With the offset of the host's time zone. */
  readonly SystemTime?: string;
  /** As `uname -m` or Go has it. */
  readonly Architecture?: string;
  readonly RegistryConfig?: {
    readonly Mirrors?: readonly string[] | null;
    readonly InsecureRegistryCIDRs?: readonly string[] | null;
    readonly IndexConfigs?: Readonly<Record<string, { readonly Secure: boolean }>> | null;
  } | null;
  readonly SecurityOptions?: readonly string[] | null;
  readonly Swarm?: {
    readonly NodeID: string;
    /** It is a manager. */
    readonly ControlAvailable: boolean;
    readonly Cluster?: { readonly ID: string };
  };
  readonly DefaultAddressPools?: readonly unknown[] | null;
  readonly ServerErrors?: readonly string[];
}

/** For `docker container inspect`. */
export const containers: Parser<Container[]> = jsonObjects("containers", ["Id", "State", "Config"]);
/** For `docker image inspect`. */
export const images: Parser<Image[]> = jsonObjects("images", ["Id", "RepoTags"]);
/** For `docker network inspect`. */
export const networks: Parser<Network[]> = jsonObjects("networks", ["Id", "Name", "Driver"]);
/** For `docker volume inspect`. */
export const volumes: Parser<Volume[]> = jsonObjects("volumes", ["Name", "Driver", "Mountpoint"]);
export const ps: Parser<ContainerSummary[]> = jsonObjects("a list of containers", ["ID", "Names", "Status"]);
export const events: Parser<EngineEvent[]> = jsonObjects("events", ["Type", "Action", "Actor"]);
export const info: Parser<EngineInfo> = jsonObject("engine information", ["ID", "ServerVersion"]);

export { type BuildEvent, buildProgress, type PullEvent, pullProgress } from "./progress.ts";
