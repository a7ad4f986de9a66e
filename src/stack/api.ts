import type { ComposeFile, Network, Service, Volume } from "../../generated/documents/compose-file.ts";
import type { HttpMiddleware } from "../../generated/documents/traefik-dynamic.ts";
import type { HomeportError } from "../core/problem.ts";
import type { Text } from "../core/text.ts";
import type { Interpolated } from "../documents/compose/template.ts";
import type { Contribution } from "./contributor.ts";
import type {
  CertificateAuthority,
  JobHandle,
  NetworkHandle,
  Port,
  ProxyHandle,
  ResourceHandle,
  Secret,
  ServiceHandle,
  VolumeHandle,
} from "./handles.ts";
import type { BackupMethod, DataFormat, UpgradePath } from "./plan.ts";
import type { ResourceOptions } from "./resource.ts";
import type { ServiceDefinition } from "./service-builder.ts";

/** What a contributor builds with. A second instance's names get its name in front, so instances never collide. */
export interface Scope {
  /** This instance's name. */
  readonly name: string;
  /** The name that its data goes by, which a rename leaves as it was. */
  readonly storageName: string;
  /** The stack's name. */
  readonly project: string;
  /** Adds a contributor and returns its handles. */
  add<Handles>(contribution: Contribution<Handles>): Handles;
  /** A container that stays up. */
  service(name: string, definition: ServiceDefinition): ServiceHandle;
  /** A container that runs to its end. It succeeds on exit code 0, and runs again only when it changes. */
  job(name: string, definition: ServiceDefinition): JobHandle;
  /** A place for data. It outlives `destroy`, and the removal of whatever uses it. */
  volume(name: string, options?: VolumeOptions): VolumeHandle;
  /** A network for explicit use with `join`. Handles bring their own. */
  network(name: string, options?: Network<Interpolated>): NetworkHandle;
  /** A generated password, the same on every run. `homeport secret set` overrides it. */
  secret(name: string, options?: SecretOptions): Secret;
  /** A secret that the user supplies: `smtp-password` comes from Pulumi config, or SMTP_PASSWORD in the environment or `.env`. */
  requiredSecret(name: string, options?: Pick<SecretOptions, "minLength">): Secret;
  /** Serves a port through the stack's proxy, and returns its URL. */
  route(route: RouteOptions): string;
  /** The certificate that clients of the first proxy must trust, if its authority is a private one. */
  routeAuthority(): Secret | undefined;
  /** Something other than a container, kept by a kind of your own. Its name is its identity. */
  resource<Inputs>(name: string, options: ResourceOptions<Inputs>): ResourceHandle;
  /** Reports a mistake, together with all others and with the line of the user's file. */
  problem(problem: string | HomeportError, hint?: string): void;

  /** Makes a service a proxy that routes can go through. */
  proxy(service: ServiceHandle, proxy: ProxyOptions): ProxyHandle;
  /** Files that a running service reloads by itself. They are replaced in the order given, without a restart. */
  liveFiles(name: string, service: ServiceHandle, options: LiveFilesOptions): void;
  /** A certificate authority that is the same on every run. */
  certificateAuthority(name: string): CertificateAuthority;
}

/** What `defineStack` hands out: a scope that can also change what contributors made. */
export interface Stack extends Scope {
  /** Lays more settings over a service or job. */
  patch(service: string, definition: ServiceDefinition): void;
  patchVolume(volume: string, settings: Volume<Interpolated>): void;
  patchNetwork(network: string, settings: Network<Interpolated>): void;
  /** Adds what a Compose file holds, as a plain object: services, networks, volumes, configs, secrets, `x-` keys. */
  with(file: ComposeFile<Interpolated>): void;
}

export interface StackOptions {
  /** The Compose version that `homeport check` assumes. A deploy asks the engine. */
  readonly compose?: string;
  /** What a service gets for each setting that it leaves out. By default: restart unless stopped, and rotate logs. */
  readonly defaults?: Service;
  /** Where `.env` is and relative paths start, from the stack's file. By default, the folder of Pulumi.yaml. */
  readonly folder?: string;
  /** What `interpolated` text reads in place of `.env`, from that folder. Later files win. */
  readonly envFile?: string | readonly string[];
  /** Services with other `profiles` are not deployed. COMPOSE_PROFILES overrides this. */
  readonly profiles?: readonly string[];
}

export interface VolumeOptions extends Volume<Interpolated> {
  /** Lets several services write to it at once. Without this, that is a mistake. */
  readonly shared?: boolean;
  /** Refuses to start a service on data that it cannot read. */
  readonly format?: DataFormat;
  /** Refuses a downgrade, and an upgrade that skips a version which must run. */
  readonly upgrades?: UpgradePath;
  /** By default its files are copied, while its writers are paused. `false` leaves it out of backups. */
  readonly backup?: BackupMethod | false;
}

export interface SecretOptions {
  /** Letters and digits to generate. By default 32. */
  readonly length?: number;
  /** The fewest characters that a user's own value may have. */
  readonly minLength?: number;
}

export interface RouteOptions {
  /** A name under the proxy's domain (`rss`), a whole host name (`rss.example.org`), or `@` for the domain itself. */
  readonly host: string;
  /** Serves only paths that start with this. */
  readonly path?: string;
  readonly to: Port;
  /** Applied in order. A string names one that is defined elsewhere. */
  readonly middlewares?: readonly (string | HttpMiddleware<Text>)[];
  /** Its paths may hold `%2F`. A proxy that would reject those is refused. */
  readonly encodedSlashes?: boolean;
  /** By default, the first proxy in the stack. */
  readonly via?: ProxyHandle;
}

/** A route as its proxy sees it, with the whole host name. */
export interface Route extends Omit<RouteOptions, "via"> {
  /** The service's name stands for containers that come and go. Only a new connection for each request reaches them all. */
  readonly spread?: boolean;
}

export interface ProxyOptions {
  readonly domain: string;
  /** The URL at which a host name is reached. */
  readonly origin: (host: string) => string;
  /** The certificate behind those that it serves, if clients must be told to trust it. */
  readonly authority?: Secret;
  /**
   * Run in the proxy's container with two service names after it. It sends the first one's requests to the second, and
   * succeeds once that is in effect. With it, routed services are replaced with no downtime.
   */
  readonly reroute?: readonly string[];
  /** Called once, when the whole stack is known. */
  readonly serve: (routes: readonly Route[]) => void;
}

export interface LiveFilesOptions {
  /** By path in the container. */
  readonly files: Readonly<Record<string, string | Text>>;
  /** Run in the container until it succeeds, to know that the files took effect. */
  readonly check?: readonly string[];
  /** Services that must be healthy first. */
  readonly after?: readonly string[];
}
