import type { ComposeFile, Network, Service, Volume } from "../../../generated/documents/compose-file.ts";
import type { OptionsSchema } from "../../core/options.ts";
import type { HomeportError } from "../../core/problem.ts";
import type { Text } from "../../core/text.ts";
import type { Interpolated } from "../../documents/compose/template.ts";
import type { BackupMethod, DataFormat, UpgradePath } from "../plan/plan.ts";
import type {
  CertificateAuthority,
  JobHandle,
  NetworkHandle,
  ProxyHandle,
  ResourceHandle,
  Secret,
  ServiceHandle,
  SharedHandle,
  VolumeHandle,
} from "./handles.ts";
import type { ResourceOptions } from "./resource.ts";
import type { ProxyOptions, RouteOptions, StreamRouteOptions, UrlRouteOptions } from "./route-options.ts";
import type { ServiceBuilder, ServiceDefinition } from "./service-builder.ts";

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
  /** Declares a container that stays up. */
  service(name: string, definition: ServiceDefinition): ServiceHandle;
  /** Declares a container that runs to its end. It succeeds on exit code 0, and runs again only when it changes. */
  job(name: string, definition: ServiceDefinition): JobHandle;
  /** Declares a volume. Its data outlives `destroy`, and the removal of whatever uses it. */
  volume(name: string, options?: VolumeOptions): VolumeHandle;
  /** Declares a network that services can `join`. Using a handle needs none. */
  network(name: string, options?: Network<Interpolated>): NetworkHandle;
  /** A generated password, the same on every run. `homeport secret set` overrides it. */
  secret(name: string, options?: SecretOptions): Secret;
  /** A secret that the user supplies: `smtp-password` comes from Pulumi config, or SMTP_PASSWORD in the environment or `.env`. */
  requiredSecret(name: string, options?: Pick<SecretOptions, "minLength">): Secret;
  /** A bcrypt hash of a password, the same on every run. A value that is a hash already stays as it is. */
  passwordHash(password: Secret): Secret;
  /**
   * The image to use where the user names none. With a lock file, it stays what it was until `homeport update` moves it,
   * for as long as its version starts with `series`.
   */
  defaultImage(name: string, image: string, series?: string): string;
  /** Serves a port or a URL through the stack's proxy, and returns its URL. */
  route(route: RouteOptions | UrlRouteOptions | StreamRouteOptions): string;
  /** The certificate that clients of the first proxy must trust, if its authority is a private one. */
  routeAuthority(): Secret | undefined;
  /** Declares something other than a container, which your own code reads and applies. A new name makes a new one. */
  resource<Inputs>(name: string, options: ResourceOptions<Inputs>): ResourceHandle;
  /** Reports a mistake, together with all others and with the line of the user's file. */
  problem(problem: string | HomeportError, hint?: string): void;
  /** Reports what works, but is unlikely to be meant. */
  warning(message: string, hint?: string): void;
  /** Reports the mistakes in the options of a handle's method, such as `database()`, and returns the other options. */
  checkOptions<Options extends object>(
    call: string,
    options: Options,
    schema: OptionsSchema<NoInfer<Options>>,
  ): Partial<Options>;

  /** Makes a proxy that routes can go through: a service, or one outside the stack that is on a network. */
  proxy(service: ServiceHandle | SharedHandle | NetworkHandle, proxy: ProxyOptions): ProxyHandle;
  /** Files that a running service reloads by itself. They are replaced in the order given, without a restart. */
  liveFiles(name: string, service: ServiceHandle | SharedHandle, options: LiveFilesOptions): void;
  /** A certificate authority that is the same on every run. Given what `routeAuthority()` returns, it is that one. */
  certificateAuthority(name: string | Secret): CertificateAuthority;
  /** Lets other stacks on the engine use a service. */
  share(service: ServiceHandle, options: ShareOptions): void;
  /** Uses a service that another stack shares. The two stacks get a network that no other is on. */
  useShared<Details>(options: UseSharedOptions<Details>): SharedHandle<Details>;
  /** Takes something of a shared service that only one stack can have, such as `the bucket photos`. */
  claim(service: ServiceHandle | SharedHandle, what: string): void;
}

/** Options that every contributor takes. */
export interface InstanceOptions {
  /** Tells this instance from others of its kind, and names its services. */
  readonly name?: string;
  /** The name that this instance first had. Its volumes and secrets keep going by that name, so leave this in. */
  readonly renamedFrom?: string;
}

/** A contributor with its options, ready for `stack.add`. */
export interface Contribution<Handles> {
  readonly kind: string;
  /** @internal */
  readonly options: InstanceOptions;
  /** @internal */
  readonly schema?: OptionsSchema<unknown>;
  readonly contribute: (scope: Scope) => Handles;
}

/** What `defineStack` hands out: a scope that can also change what contributors made. */
export interface Stack extends Scope {
  /** Lays more settings over a service or job. */
  patch(service: string, definition: ServiceDefinition): void;
  /** Lays more settings over a volume. */
  patchVolume(volume: string, settings: Volume<Interpolated>): void;
  /** Lays more settings over a network. */
  patchNetwork(network: string, settings: Network<Interpolated>): void;
  /** Adds what a Compose file holds, as a plain object: services, networks, volumes, configs, secrets, `x-` keys. */
  with(file: ComposeFile<Interpolated>): void;
}

export interface StackOptions {
  /** The Compose version that `homeport check` assumes. A deploy asks the engine. */
  readonly compose?: string;
  /** What a service gets for each setting that it leaves out. By default: restart unless stopped, and rotate logs. */
  readonly defaults?: Service;
  /** As in Compose, a service that names no network is on `default`, even once a route or a handle joins it to others. */
  readonly keepDefaultNetwork?: boolean;
  /** Where `.env` is and relative paths start, from the stack's file. By default, the folder of Pulumi.yaml. */
  readonly folder?: string;
  /** What `interpolated` text reads in place of `.env`, from that folder. Later files win. */
  readonly envFile?: string | readonly string[];
  /** Services with other `profiles` are not deployed. COMPOSE_PROFILES overrides this. */
  readonly profiles?: readonly string[];
}

export interface VolumeOptions extends Volume<Interpolated> {
  /** A folder on the engine's host that holds its data. A relative path starts at the stack's folder. */
  readonly folder?: string;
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

export interface ShareOptions {
  /** What other stacks ask for it by, such as `postgres`. */
  readonly kind: string;
  /** What they need to know of it, as JSON. It is a label of the container, so it holds no secret, and a change restarts the service. */
  readonly details: unknown;
}

/** Names a service that another stack shares. */
export interface SharedOptions {
  /** The name that the other stack has in `defineStack`. */
  readonly stack: string;
  /** Needed only if that stack shares several of the kind. */
  readonly service?: string;
}

export interface UseSharedOptions<Details> extends SharedOptions {
  readonly kind: string;
  /** A private server that takes its place in a drill, which must not reach the real one. `command` is the real one's. */
  readonly inDrill?: (service: ServiceBuilder, details: Details, command?: readonly string[]) => ServiceBuilder;
}

export interface LiveFilesOptions {
  /** By path in the container. */
  readonly files: Readonly<Record<string, string | Text>>;
  /** Run in the container until it succeeds, to know that the files took effect. */
  readonly check?: readonly string[];
  /** Services that must be healthy first. */
  readonly after?: readonly string[];
}
