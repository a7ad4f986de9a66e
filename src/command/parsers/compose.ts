import { jsonObject, jsonObjects, type Parser } from "./json.ts";

export { type PullEvent, pullProgress } from "./progress.ts";

export interface ServiceContainer {
  readonly ID: string;
  readonly Name: string;
  readonly Project: string;
  readonly Service: string;
  readonly State: string;
  /** Empty without a health check. */
  readonly Health: string;
  readonly ExitCode: number;
  readonly Publishers:
    | readonly {
        readonly URL: string;
        readonly TargetPort: number;
        readonly PublishedPort: number;
        readonly Protocol: string;
      }[]
    | null;
}

/** A service with its short forms expanded and its variables filled in. */
export interface ResolvedService {
  readonly image?: string;
  readonly command?: readonly string[] | null;
  readonly environment?: Readonly<Record<string, string | null>>;
  readonly depends_on?: Readonly<Record<string, { readonly condition: string }>>;
  readonly ports?: readonly {
    readonly target: number;
    readonly published?: string;
    readonly host_ip?: string;
    readonly protocol: string;
  }[];
  readonly volumes?: readonly {
    readonly type: string;
    readonly source?: string;
    readonly target: string;
    readonly read_only?: boolean;
  }[];
  readonly [setting: string]: unknown;
}

export interface ResolvedProject {
  readonly name: string;
  readonly services: Readonly<Record<string, ResolvedService>>;
  readonly networks?: Readonly<Record<string, { readonly name: string; readonly external?: boolean }>>;
  readonly volumes?: Readonly<Record<string, { readonly name: string; readonly external?: boolean }>>;
}

/** For `compose ps --format json`, which is an array before 2.21 and one object a line since. */
export const ps: Parser<ServiceContainer[]> = jsonObjects("a list of containers", ["ID", "Service", "State"]);
/** For `compose config --format json`. */
export const config: Parser<ResolvedProject> = jsonObject("a Compose project", ["name", "services"]);
